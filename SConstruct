"""scons builds the book. scons install and scons uninstall work on $RSFROOT."""

import sys

from SCons.Script import COMMAND_LINE_TARGETS, Action, Dir, Environment, SConscript

if {"install", "uninstall"} & set(COMMAND_LINE_TARGETS):
    sys.path.insert(0, Dir("user").abspath)
    from multicomp.install import rsfroot

    project = Environment(tools=[])
    for step in (rsfroot.install, rsfroot.uninstall):
        action = Action(lambda target, source, env, step=step: rsfroot.run(step), None)
        project.AlwaysBuild(project.Alias(step.__name__, [], action))
else:
    SConscript("book/SConstruct")
