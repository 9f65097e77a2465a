"""Every option, declared once with its type, default and help.

A command's arguments are the fields of one dataclass. Its flags and the keywords of its Python
function are both made from that. Only `checked` loads a numeric library, so `--help` stays quick.
"""
