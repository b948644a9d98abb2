"""Text as laboratories save it gives the same record as the plain table."""

import numpy as np
import pytest

from bayes_soil.errors import InputError
from bayes_soil.records.reading import read, read_all

TIME = [0, 60, 600, 1500.5, 3600, 86400]
STRAIN = [0.001, 0.0015, 0.002, 0.0025, 0.003, 0.0045]
HEADER = "time [s],strain,stress [kPa]"


def rows(form="{t},{e},28.3", time=TIME):
    lines = (
        form.format(t=t, e=e, p=round(e * 100, 9), mm=round(e * 20, 9), n=n, m=t / 60)
        for n, (t, e) in enumerate(zip(time, STRAIN, strict=True), 1)
    )
    return "\n".join(lines) + "\n"


def commas(text):
    return text.replace(".", ",")


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        path = tmp_path / "clay.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return save


def assert_clean(record):
    np.testing.assert_allclose(record.time, TIME, atol=1e-6)
    np.testing.assert_allclose(record.strain, STRAIN, rtol=1e-9)
    np.testing.assert_allclose(record.load.levels, [28.3e3], rtol=1e-9)
    assert record.load.is_constant


PLAIN = f"{HEADER}\n{rows()}"
SAME = {
    "tabs": PLAIN.replace(",", "\t"),
    "tabs that line columns up": "time [s]\tstrain\tstress [kPa]\n"
    + rows("{t}\t{e}\t28.3").replace("0\t", "0\t\t"),
    "spaces": PLAIN.replace(",", " "),
    "aligned": "Elapsed time (s)   Axial strain (%)   Axial stress (kPa)\n" + rows("  {t:8}  {p:8}   28.3"),
    "spaces, units in a row": "time strain stress\ns % kPa\n" + rows("{t} {p} 28.3"),
    "spaces, bare units": "time s strain % stress kPa\n" + rows("{t} {p} 28.3"),
    "spaces, stress once": "time[s] strain stress[kPa]\n" + rows("{t} {e}").replace("\n", " 28.3\n", 1),
    "spaces and decimal commas": commas(PLAIN.replace(",", " ")),
    "numpy's header": "# time_s strain_pct stress_kPa\n" + rows("{t:e} {p:e} 2.83e1"),
    "bars": "| time [s] | strain | stress [kPa] |\n|---|---|---|\n" + rows("| {t} | {e} | 28.3 |"),
    "bars inside a name": f"place,{HEADER}\n" + rows("B1|1.2|9|U,{t},{e},28.3"),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "doubled returns": PLAIN.replace("\n", "\r\r\n"),
    "semicolons": commas(PLAIN.replace(",", ";")),
    "named separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "quoted decimal commas": f"{HEADER}\n" + commas(rows('"{t}"|"{e}"|"28.3"')).replace("|", ","),
    "quoted lines": "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
    "thousands commas": f"{HEADER}\n" + rows('"{t:,}",{e},28.3'),
    "thousands points": "Zeit [s];Dehnung [%];Spannung [Pa]\n"
    + rows("{t:,};{p};28,300").translate(str.maketrans(",.", ".,")),
    "thousands spaces": "time [s];strain;stress [kPa]\n"
    + commas(rows("{t:,};{e};28.3").replace(",", "\xa0")),
    "apostrophes": "time [s];strain;stress [kPa]\n" + rows("{t:,};{e};28.3").replace(",", "'"),
    "empty rows": f"\n\n{HEADER}\n\n" + rows("{t},{e},28.3\n,,\n  "),
    "empty columns": ",time [s],,strain,stress [kPa],\n" + rows(",{t},,{e},28.3,"),
    "capitals": "TIME (S),STRAIN (%),STRESS (KPA)\n" + rows("{t},{p},28.3"),
    "camel case": "ElapsedTimeMin,AxialStrainPct,StressKPa\n" + rows("{m},{p},28.3"),
    "slashes": "t/s,ε/%,σ/kPa\n" + rows("{t},{p},28.3"),
    "units in a row": "time,strain,stress\nmin,%,kPa\n" + rows("{m},{p},28.3"),
    "bracketed units in a row": "time,strain,stress\n[s],[-],[MPa]\n" + rows("{t},{e},0.0283"),
    "units beside numbers": "time,strain,stress\n" + rows("{t} s,{p}%,28.3 kPa"),
    "names in three rows": "Elapsed,Axial,Radial,Axial\ntime,strain,strain,stress\n(s),(%),(%),(kPa)\n"
    + rows("{t},{p},{n},28.3"),
    "name over two lines": '"time\n[s]","strain\n[%]","stress\n[kPa]"\n' + rows("{t},{p},28.3"),
    "two languages in rows": "Время,Деформация,Напряжение\nTime,Strain,Stress\nс,%,кПа\n"
    + rows("{t},{p},28.3"),
    "two languages in a cell": "时间 Time (s),应变 Strain (%),应力 Stress (kPa)\n" + rows("{t},{p},28.3"),
    "unknown language": "aika [s],muodonmuutos [%],jännitys [kPa]\n" + rows("{t},{p},28.3"),
    "numbered columns": f"{HEADER}\n1,2,3\n{rows()}",
    "row names of R": '"time [s]","strain","stress [kPa]"\n' + rows('"{n}",{t},{e},28.3'),
    "thirty lines on top": "Creep test\n" + "".join(f"Channel {n},{n},{n}.5\n" for n in range(29)) + PLAIN,
    "metadata like a header": f"Time unit,min\nOperator,Radial Smith\nStart time,10:00:00\n{PLAIN}",
    "stray quote in a title": f'"2 inch ring\n{PLAIN}',
    "stress as key and value": "Stress,28.3,kPa\nCell pressure,50,kPa\ntime [s],strain\n" + rows("{t},{e}"),
    "stress in the key's unit": "Applied stress (kPa);28,3\ntime [s];strain\n" + commas(rows("{t};{e}")),
    "stress in a title": "Creep test at 28.3 kPa\n\ntime [s],strain\n" + rows("{t},{e}"),
    "keys with equals signs": "rig=4;height=20 mm;stress=28.3 kPa;\ntime [s],displacement [mm]\n"
    + rows("{t},{mm}"),
    "keys with colons": "Initial height: 2 cm\nFinal height: 19 mm\nVertical stress: 28.3 kPa\n"
    "time [s]\tsettlement [mm]\n" + rows("{t}\t{mm}"),
    "stress in the first row": f"{HEADER}\n" + rows("{t},{e},").replace(",\n", ",28.3\n", 1),
    "short rows after the first": f"{HEADER}\n" + rows("{t},{e}").replace("\n", ",28.3\n", 1),
    "remarks": PLAIN.replace("600,0.002,28.3\n", "600,0.002,28.3,door slammed\n# checked\n")
    + "End of test\n",
    "totals": PLAIN + "Total,0.0145,169.8\n",
    "line cut by a power failure": PLAIN + "90000,0.0",
    "unrelated columns": "Stage Number,Time since start of test (s),Time since start of stage (s),"
    "Sqrt time (s),"
    "Back Pressure (kPa),Load Cell (kN),Axial Displacement (mm),Radial Strain (%),Axial Strain (%),"
    "Strain rate (%/h),Axial Stress (kPa),Eff. Axial Stress (kPa),Temperature (°C),Sample\n"
    + rows("1,{t},{n},{n},300,0.2,{mm},0.{n},{p},{n},28.3,2{n},20.{n},{n}"),
    "units stated on top": "Time unit,min\nStrain in percent\ntime,strain,stress [kPa]\n"
    + rows("{m},{p},28.3"),
    "units between two languages": "Zeit,Dehnung,Spannung\n[s],[%],[kPa]\nTime,Strain,Stress\n"
    + rows("{t},{p},28.3"),
    "keys above bare symbols": "Test=creep;H0=20 mm;Stress=28.3 kPa\nt[s];s[mm]\n" + rows("{t};{mm}"),
    "Chinese keys": "试样高度(mm),20\n压力(kPa),28.3\n时间/min,变形量/mm\n" + rows("{m},{mm}"),
    "stress in a row of its own": f"step,{HEADER}\nStep 1,,,28.3\n" + rows(",{t},{e},"),
    "a quote that never closes": PLAIN.replace("0.003,28.3", '0.003,28.3,"checked'),
    "time in two units": "time [s],time [min],strain,stress [kPa]\n" + rows("{t},{m},{e},28.3"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_form_reads_as_the_plain_table(saved, form):
    assert_clean(read(saved(SAME[form])))


def test_the_plain_table_needs_no_comment(saved):
    record = read(saved(PLAIN))
    assert_clean(record)
    assert (record.name, record.notes, record.simulated, record.test) == ("clay", (), False, None)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        *((name, HEADER) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("latin-1", "Durée (s),Déformation (-),Contrainte (kN/m²)"),
        *((name, '"Время, с",Деформация (д.е.),Напряжение (кПа)') for name in ("cp1251", "koi8-r", "cp866")),
        ("gbk", "时间（秒）,应变,应力（千帕）"),
        ("cp932", "時間(s),ひずみ,応力(kPa)"),
        ("big5", "時間(s),應變,應力(kPa)"),
    ],
)
def test_code_pages(saved, encoding, header):
    assert_clean(read(saved(f"{header}\n{rows()}", encoding)))


@pytest.mark.parametrize("time", ["2 s", "2 [s]", "2[s]", "2:s", "2,s", "2s", "2 (s)", "2=s", "2 seconds"])
def test_spellings_of_a_numbered_column(saved, time):
    assert_clean(read(saved(rows("x,{t},{p},28.3")), time=time, strain="3%", load="4 kPa"))


@pytest.mark.parametrize("time", ["lap (min)", "lap [min]", "LAP min", "lap:min", "lap in minutes"])
def test_spellings_of_a_named_column(saved, time):
    path = saved("lap,ch 1,ch 2 [%],rig\n" + rows("{m},{n},{p},28.3"))
    assert_clean(read(path, time=time, strain="ch 2", load="rig kPa"))


def test_a_void_ratio_by_number(saved):
    path = saved("0,1.5\n10,1.25\n20,1\n")
    assert read(path, time="1 s", strain="2 e", stress="5 kPa").strain.tolist() == [0, 0.1, 0.2]


def test_an_option_outranks_the_file_and_says_so(saved):
    record = read(saved("Stress: 5 kPa\ntime [h],strain\n" + rows("{t},{e}")), time="1 s", stress="28.3 kPa")
    assert_clean(record)
    assert [note.split()[0] for note in record.notes if "replaced" in note] == ["--time", "--stress"]


def test_no_header_under_metadata(saved):
    path = saved("Height,20,Diameter,63\nStress,28.3 kPa\n" + rows("{t},{mm}"))
    assert_clean(read(path, time="1 s", strain="2 mm", height="20 mm"))


def test_a_strain_without_a_unit_is_noted_or_refused(saved):
    record = read(saved(rows("{t},{e}")), time="1 s", strain="2", stress="28.3 kPa")
    assert_clean(record)
    assert any("taken as a fraction" in note for note in record.notes)
    with pytest.raises(InputError, match=r'row 3.*--strain "2 %"'):
        read(saved(f"{HEADER}\n0,0.5,10\n1,1.5,10\n2,2.5,10\n"))


@pytest.mark.parametrize("cell", ["", "nan", "NaN", "n/a", "#DIV/0!", "inf", "-9999", "ca. 0.003"])
def test_a_row_without_a_value_is_dropped_and_named(saved, cell):
    record = read(saved(PLAIN.replace("3600,", f"2000,{cell},28.3\n3600,")))
    assert_clean(record)
    assert any("Dropped 1 row" in note and "row 6" in note for note in record.notes)


def test_specimens_and_normal_stress(saved):
    text = "specimen,time [s],strain,stress [kPa],normal stress [kPa]\n" + rows(
        "A,{t},{e},28.3,100\n2,{t},{p},40,200"
    )
    first, second = read_all(saved(text))
    assert_clean(first)
    assert [(each.name, each.normal_stress, each.test) for each in (first, second)] == [
        ("A", 100e3, "shear"),
        ("2", 200e3, "shear"),
    ]
    assert read(saved(text), specimen="a").name == "A"
    with pytest.raises(InputError, match="--specimen"):
        read(saved(text))


@pytest.mark.parametrize("names", [("T-1", "T-2"), ("1", "B"), ("50kPa", "2m"), ("#1", "#2")])
def test_specimens_whose_names_look_like_something_else(saved, names):
    text = f"specimen,{HEADER}\n" + "".join(rows(name + ",{t},{e},28.3") for name in names)
    records = read_all(saved(text))
    assert tuple(record.name for record in records) == names
    assert_clean(records[1])


def test_a_direct_shear_export(saved):
    header = "time [s],vertical disp [mm],horizontal disp [mm],normal stress [kPa],shear stress [kPa]"
    record = read(saved(f"{header}\n" + rows("{t},0.{n},{mm},100,28.3")), height="20mm")
    assert_clean(record)
    assert (record.test, record.normal_stress) == ("shear", 100e3)


def test_three_readings_are_enough(saved):
    assert read(saved(f"{HEADER}\n0,0.01,5\n1,0.02,5\n2,0.03,5")).strain.tolist() == [0.01, 0.02, 0.03]


REFUSED = {
    "empty": ("", "is empty"),
    "blank": (" \n\n", "is empty"),
    "header only": (HEADER, "has no readings"),
    "two readings": (f"{HEADER}\n0,0.01,5\n1,0.02,5\n", "too few readings"),
    "one reading": (f"{HEADER}\n0,0.01,5\n", "too few readings"),
    "no unit of time": (f"time,strain,stress [kPa]\n{rows()}", r'has no unit.*--time "1 s"'),
    "no unit of stress": (f"time [s],strain,stress\n{rows()}", r'has no unit.*--load "3 kPa"'),
    "no unit of length": (f"time [s],displacement,stress [kPa]\n{rows()}", r'has no unit.*--strain "2 mm"'),
    "unknown unit": (f"time [s],strain [volt],stress [kPa]\n{rows()}", "'volt'"),
    "no stress": ("time [s],strain\n" + rows("{t},{e}"), "gives no stress.*--stress"),
    "a force for a stress": (f"time [s],strain,load [kN]\n{rows()}", "'kN'"),
    "no height": (f"time [s],displacement [mm],stress [kPa]\n{rows()}", "--height"),
    "no header": (rows(), "no header.*--time"),
    "two strains": (
        "time [s],strain 1 [%],strain 2 [%],stress [kPa]\n" + rows("{t},{p},{n},5"),
        "--strain 2",
    ),
    "two stresses on top": (
        "Stress: 5 kPa\nLoad: 9 kPa\ntime [s],strain\n" + rows("{t},{e}"),
        "row 2.*--stress",
    ),
    "bare decimal commas": (commas(PLAIN), "row 2 has 5 cells"),
    "bare thousands commas": (f"{HEADER}\n" + rows("{t:,},{e},28.3"), "row 5 has 4 cells"),
    "open comma": (
        'time [s],strain [µε],stress [kPa]\n1,900,5\n2,"1,200",5\n3,"1,300",5\n',
        "row 3.*--decimal",
    ),
    "text for a stress": (PLAIN.replace("0.002,28.3", "0.002,high"), "row 4.*'high'"),
    "binary": ("\x89PNG\0\0\0\rIHDR\1", "not text"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_fault_gets_one_message_and_status_2(saved, cli, fault):
    text, message = REFUSED[fault]
    with pytest.raises(InputError, match=f"clay.csv.*{message}"):
        read(saved(text))
    outcome = cli("inspect", saved(text))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_decimal_settles_an_open_comma(saved):
    path = saved(REFUSED["open comma"][0])
    assert read(path, decimal="point").strain[-1] == pytest.approx(1300e-6)
    assert read(path, decimal="comma").strain[-1] == pytest.approx(1.3e-6)
