"""Why a case has no operating point, and what is wrong with a given one."""
