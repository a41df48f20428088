"""Traces written as users' files, from fixes (id, seconds, x, y) in the metres of `town_support`."""

from itertools import groupby

from town_support import degrees

FCD_START = '<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n'


def gps_text(fixes, spell_time=str):
    rows = (
        "{},{},{:.9f},{:.9f}\n".format(trip, spell_time(time), *degrees(x, y)) for trip, time, x, y in fixes
    )
    return "id,time,lon,lat\n" + "".join(rows)


def write_gps(path, fixes, spell_time=str):
    path.write_text(gps_text(fixes, spell_time))
    return path


def fcd_text(fixes, *, geographic=False, lane="main_0", empty_times=()):
    steps = dict.fromkeys(empty_times, "")
    for time, group in groupby(sorted(fixes, key=lambda fix: fix[1]), key=lambda fix: fix[1]):
        steps[time] = ""
        for trip, _, x, y in group:
            place = (
                'x="{:.8f}" y="{:.8f}"'.format(*degrees(x, y)) if geographic else f'x="{x:.2f}" y="{y:.2f}"'
            )
            steps[time] += f'<vehicle id="{trip}" {place} lane="{lane}"/>\n'
    body = "".join(f'<timestep time="{time:.2f}">\n{steps[time]}</timestep>\n' for time in sorted(steps))
    return f"{FCD_START}{body}</fcd-export>\n"
