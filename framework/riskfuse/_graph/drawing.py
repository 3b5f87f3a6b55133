def outline(node): return repr(node)
