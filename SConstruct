from SCons.Script import SConscript

SConscript("book/SConstruct")
