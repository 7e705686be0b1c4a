"""The tools as a script sees them. Each reads the scene, computes, and only then writes.

A tool is one module, and its options lie beside it, in a module that loads no library.
"""
