"""Bytes to text: Unicode, or the Windows code page that the letters point to."""

import codecs
import re
from itertools import islice

from cpsched.model import InputError

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâçéèêëîïôœùûü", "áéíñóúü¿¡", "ãõáâàçéêíóôú", "àèéìòù", "åæøäöéšž", "áðéíóúýþæö", "äöõüšž"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıîöşüi̇",),
}
# How the letters of those other alphabets look in cp1252. Names from several western languages may mix without these.
_SELDOM_WESTERN = re.compile(r"[³¹¿¯£¥¾¼þðýšžœÿìùõûãº\ufffd]", re.IGNORECASE)
_NO_LETTERS = re.compile(rb"(?<![A-Za-z\x80-\xff])([cdm]?m[\xb2\xb3]|[Nn]\xba)(?![A-Za-z])|\xa3(?![a-z])|\xb5")
# A header's few words are too little for a detector, but tables keep to the same ones.
_USUAL_CHARACTERS = {
    "cp932": "日付時刻間年月価格円電力量単料金機械作業品番数名ンスー",
    "gb18030": "日期时间刻年月价格元电力量单机器作业数名称设备",
    "big5": "日期時間刻年月價格元電力量單機器作業數名稱設備",
    "cp949": "날짜일자시간년월가격원전력량단기계작업수명",
}


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the name of its code page if that had to be guessed."""
    guess = None
    try:
        text = content.decode(encoding or _unicode_encoding(content))
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
        text, guess = _decode_by_guess(content)
    # Some programs double the byte-order mark, pad with NUL or end with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if not text or text.isspace():
        raise InputError("the file is empty; check that it was saved or downloaded whole")
    if "\x00" in text:
        raise InputError("this is not a text file; save it as CSV, xlsx or JSON")
    return text, guess


def _unicode_encoding(content: bytes) -> str:
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return encoding
    head = content[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return "utf-8"


def _decode_by_guess(content: bytes) -> tuple[str, str]:
    """UTF-8 with a few bytes pasted in from elsewhere stays UTF-8: a code page would garble all its other letters."""
    text = content.decode(errors="surrogateescape")
    strays = len(content) - len(text.encode(errors="ignore"))
    foreign = len(text) - len(text.encode("ascii", errors="ignore")) - strays
    if foreign > 2 * strays:
        as_windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
        return text.translate(as_windows), "UTF-8 mixed with cp1252"
    guess = _guess_code_page(content)
    return content.decode(guess, errors="replace"), guess


def _guess_code_page(content: bytes) -> str:
    """Detectors misjudge a few accents amid ASCII, so they are asked only about words in another script."""
    sample = b"\n".join(islice((line[:5000] for line in content.splitlines() if not line.isascii()), 500))
    latin = _latin_code_page(sample)
    if latin or not re.search(rb"[\x80-\xff]{3}|[\x81\x89-\x8f][\x40-\xff]", sample):
        return latin or "cp1252"
    hits = {page: len(set(sample.decode(page, "ignore")) & set(usual)) for page, usual in _USUAL_CHARACTERS.items()}
    if hits[best := max(hits, key=hits.__getitem__)] >= 2:
        return best
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(sample[:50_000].rpartition(b"\n")[0] or sample[:50_000], cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"


def _latin_code_page(sample: bytes) -> str | None:
    """The one in which the accents within words all belong to one language."""
    words = re.findall(rb"[A-Za-z\x80-\xff]+", _NO_LETTERS.sub(b" ", sample))
    latin = b" ".join(word for word in words if re.search(rb"[A-Za-z]", word))
    if latin.isascii() or any(len(word) > 3 and not re.search(rb"[A-Za-z]", word) for word in words):
        return None
    # These would pass for western: the Czech crown, and a Hungarian ő, which looks like the õ of Portuguese õe.
    is_central = re.search(rb"\bK\xe8( |$)|[a-z]\xf5[a-df-z]", latin) and not re.search(rb"\xe4", latin)
    for page, alphabets in list(_ALPHABETS.items())[bool(is_central) :]:
        accents = set(re.findall(r"[^\x00-\x7f\xa0€°’‘“”„–—«»×]", latin.decode(page, "replace").lower()))
        is_supported = page == "cp1252" or is_central or _SELDOM_WESTERN.search(latin.decode("cp1252", "replace"))
        if is_supported and any(accents <= set(alphabet) for alphabet in alphabets):
            return page
    return None
