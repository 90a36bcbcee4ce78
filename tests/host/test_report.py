import base64
import io
import re

import numpy as np
from PIL import Image

from trigpoint.report import write_report
from trigpoint.report.figures import figure_image, new_figure, plan_axes

TEMPLATE = """{% extends "base.html" %}{% import "parts.html" as parts %}
{% block title %}{{ name }}{% endblock %}
{% block body %}
{% call parts.verdict("bad", name) %}<p>{{ 0.03832|mm }} {{ -0.00001|signed }} {{ none|fixed }}</p>
{% endcall %}
{{ parts.key_figures([(name, name)]) }}{{ parts.warnings([name]) }}{{ parts.facts([(name, name)]) }}
{{ parts.table([name], [[name], [name]], name, flagged=[1]) }}{{ parts.figure("data:,", name) }}
{% endblock %}"""


def test_a_report_is_self_contained_and_users_text_stays_text(tmp_path):
    (tmp_path / "page.html").write_text(TEMPLATE, encoding="utf-8")
    write_report(tmp_path / "a.html", tmp_path / "page.html", {"name": '"><script>{{ 7*7 }}'})
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&#34;&gt;&lt;script&gt;{{ 7*7 }}") >= 13
    assert "<p>38.3 +0.0000 –</p>" in page
    assert page.count('<tr class="flagged">') == 1
    assert not re.search(r"https?:|url\(|<link", page)


def test_a_label_is_never_mathematics():
    label = r"$\notacommand{$ 点"  # as mathtext, this would raise
    figure, (plan, bars) = new_figure(4, 2, columns=2)
    plan_axes(plan)
    plan.plot([500_000, 500_010], [4_400_000, 4_400_010], label=label)
    plan.annotate(label, (500_000, 4_400_000))
    plan.legend()
    bars.bar([label, "b"], [1, 1000], log=True)
    image = Image.open(io.BytesIO(base64.b64decode(figure_image(figure).partition(",")[2])))
    assert np.asarray(image).std() > 0
    assert "4400000" in [tick.get_text() for tick in plan.get_yticklabels()]
    assert "100" in [tick.get_text() for tick in bars.get_yticklabels()]
