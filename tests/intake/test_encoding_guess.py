import babel.core
import pytest

from pipeline.encoding_guess import looks_like_cp1252

# These are the zones that Babel gave, when methods 1 and 2 were released, for the countries where Windows
# uses code page 1250, 1254, 1257 or 1258.
OTHER_PAGES = """
    Asia/Baku Asia/Ho_Chi_Minh Europe/Belgrade Europe/Bratislava Europe/Bucharest Europe/Budapest
    Europe/Chisinau Europe/Istanbul Europe/Ljubljana Europe/Podgorica Europe/Prague Europe/Riga
    Europe/Sarajevo Europe/Tallinn Europe/Tirane Europe/Vilnius Europe/Warsaw Europe/Zagreb
"""


def test_the_guess_depends_on_a_fixed_list_of_zones_and_not_on_locale_data(monkeypatch):
    monkeypatch.setattr(babel.core, "get_global", lambda key: pytest.fail("locale data was read"))
    text = "Köln".encode("cp1252")
    assert not any(looks_like_cp1252(text, zone) for zone in OTHER_PAGES.split())
    # Those methods did not know the old names of zones, such as Asia/Saigon.
    assert all(
        looks_like_cp1252(text, zone)
        for zone in ("Europe/Berlin", "Europe/Vienna", "Asia/Saigon", "UTC", None)
    )
