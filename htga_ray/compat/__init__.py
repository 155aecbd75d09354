"""What exists only so that programs and files of earlier releases keep working.

Each module serves one package, which calls it where it reads an old file or meets an old name.
"""
