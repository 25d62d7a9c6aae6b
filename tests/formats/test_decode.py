import pytest

from cpsched.formats.storage import decode
from tests.formats.helpers import refusal


@pytest.mark.parametrize(
    ("header", "code_page"),
    [
        ("Czas;Cena średnia [zł/MWh];Żółć", "cp1250"),
        ("Období;Množství;Průměr", "cp1250"),
        ("Időszak;Ár (Ft/kWh)", "cp1250"),
        ("Başlangıç;Fiyat (TL/MWh);Değer", "cp1254"),
        ("受渡日,価格(円/kWh)", "cp932"),
        ("日期,时刻,价格(元/MWh)", "gb18030"),
        ("날짜,가격(원/kWh)", "cp949"),
        ("Дата;Время;Цена на электроэнергию (руб/МВт·ч)", "cp1251"),
        ("Größe;Maß m³;Preis [€/MWh]", "cp1252"),
        ("Nº;Año;Precio (€/MWh)", "cp1252"),
        ("Søren;García;Price£/MWh", "cp1252"),
        ("Pièce;Durée;Cœur;Coût", "cp1252"),
        ("Preço;Duração", "cp1252"),
    ],
)
def test_a_header_is_enough_to_tell_the_code_page(header, code_page):
    text = header + "\n2025-01-20 06:00;12,5" * 50
    assert decode(text.encode(code_page)) == (text, code_page)


@pytest.mark.parametrize(
    ("names", "code_page"),
    [
        (["Emisión", "Precio en el sistema español", "Precio en el sistema portugués", "Energía Ibérico"], "cp1252"),
        (["Gehäuse"], "cp1252"),
        (["旋盤", "フライス盤"], "cp932"),
        (["선반", "밀링"], "cp949"),
        (["€"], "utf-8"),
    ],
)
def test_figures_and_repeats_do_not_drown_the_names(names, code_page):
    text = "".join(f"{name}{';30000,5' * 100}\n" for name in names * 10)
    assert decode(text.encode(code_page))[0] == text


def test_a_stated_encoding_is_no_guess():
    assert decode("Cena (Kč/MWh)".encode("cp1250"), "cp1250") == ("Cena (Kč/MWh)", None)
    assert "--encoding 'latin-99' is unknown" in refusal(decode, b"a", "latin-99")
    assert "not text in utf-8" in refusal(decode, "Kč".encode("cp1250"), "utf-8")


def test_a_file_of_two_encodings_is_refused():
    assert "--encoding" in refusal(decode, "Rüstzeit\nFräse\n".encode() + "Fräse".encode("cp1252"))
