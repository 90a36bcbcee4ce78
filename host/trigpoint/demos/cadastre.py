"""Four distorted sheets of a synthetic town become one cadastral map."""

from pathlib import Path

from trigpoint.demos.town import make_town, write_town
from trigpoint.homogenise import homogenise, read_project
from trigpoint.homogenise.listing import describe
from trigpoint.homogenise.report import write_homogenise_report
from trigpoint.homogenise.summary import summarise
from trigpoint.homogenise.writing import write_map
from trigpoint.terminal import progress_bar


def run(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    town = make_town()
    project = write_town(town, folder, ".geojson")
    print(
        f"A synthetic town of {len(town.plan.parcels)} parcels and {len(town.plan.buildings)} "
        f"buildings was drawn on {len(town.sheets)} sheets,\nwhich were distorted and digitized. "
        "These blunders were planted:\n"
        f"  control points {', '.join(town.bad_control)}, misread by 2 to 5 mm\n"
        f"  the id {town.false_ties[0]}, given to two different corners\n"
        f"  wrong conditions on lines {', '.join(map(str, town.wrong_conditions))}\n"
        f"  a wrong registered area for parcel {town.wrong_areas[0]}\n"
    )
    output, report = folder / "town.gpkg", folder / "town.html"
    print(f"$ trigpoint homogenise {project.name} -o {output.name} --report {report.name}\n")
    with progress_bar() as progress:
        result = homogenise(read_project(project), progress)
    summary = summarise(result)
    write_map(output, result)
    write_homogenise_report(report, result, summary)
    print(describe(summary))
    for warning in summary["warnings"]:
        print(f"warning: {warning}")
    print(f"\nThe map is {output.name}, and {report.name} shows it before and after.")
