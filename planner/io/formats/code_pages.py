"""Guessing the code page of text that is not UTF-8.

General detectors need prose, and a site file has only a header and some place names. So each
candidate is scored by how likely its letters are in one language: the likeliest wins.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

_SIGNS = "°ºª´’‘“”„«»–—…€£§µ²³×·№\xa0\u3000、。・，（）：－"
_WESTERN = ("äöüßé", "éèàçêâîôëïùûüœ", "áéíóñúüçàèòï", "àèéìòù", "ãçáéíóêâôõúà", "åäöøæé")
_CENTRAL = ("łóąęśżćńź", "áíéěčřšžýůúňťďľĺôäŕó", "áéöóőüíúű", "ăâîşţ", "čšžćđ")
_CYRILLIC = "оаеинсртклвдмпуягбзыйьчшхцжюфщэіїєёъ"
# Characters that are frequent in place names and in the headers of site lists.
_SIMPLIFIED = (
    "区市省县镇村路街道东西南北中山河海江湖新城大小上下门桥园楼站基名称经纬度号编一二三家"
    "安州阳京天长广平华人口学高公店工业国地塔网运营商移动联通电信机房"
)
_TRADITIONAL = (
    "區市縣鎮鄉村里路街道東西南北中山河海新城大小上下門橋園樓站基台臺名稱經緯度號編一二三"
    "安高雄林竹義平華人口學公店國地電信段巷港灣"
)
_JAPANESE = (
    "区市県町村都府道郡東西南北中山川田新大小上下本島野原崎橋駅前丁目局基地名称経緯度番号第"
    "京阪神宿谷浜横福岡高松井人口所住のンーイスルトラタビ"
)
_NARROW_KANA = [chr(code) for code in range(0xFF66, 0xFFA0)]
_KOREAN = (
    "시구군동읍면리로길도서울부산대전광주인천경기강남북중신정성수원영화양안역국지명위소번호"
    "가사이장제청포해교사평창송종마초상"
)
# The chances of what should not be there: a sign, a letter of no language, and a damaged byte.
_SIGN, _STRANGE, _DAMAGED = 0.01, 1e-6, 1e-9
# An ASCII letter, which the double-byte code pages can swallow.
_ASCII = 1 / 40
# Accents seldom follow each other, and other scripts seldom touch a Latin letter.
_ACCENTS_TOUCH, _SCRIPTS_TOUCH, _CAPITAL_INSIDE = 0.1, 0.03, 0.01


@dataclass(frozen=True)
class _Language:
    """`letters` come by falling frequency. `ordinary` has the lead bytes of everyday characters."""

    encoding: str
    letters: str
    latin: bool = False
    ordinary: tuple[tuple[int, int], ...] = ()


# Of equally likely ones, the first wins.
_LANGUAGES = (
    *(_Language("cp1252", letters, True) for letters in (*_WESTERN, "".join(_WESTERN))),
    *(_Language(page, letters, True) for page in ("cp1250", "iso8859-2") for letters in _CENTRAL),
    _Language("cp1254", "ıüşçğöİâ", True),
    *(
        _Language(page, letters, True)
        for page in ("iso8859-15", "cp850", "mac-roman")
        for letters in _WESTERN
    ),
    *(_Language(page, _CYRILLIC) for page in ("cp1251", "koi8-r", "cp866")),
    _Language("cp1253", "αοιετνρσκλπμςάηίυέόγδήωθχύφβώξζψϊ"),
    _Language("cp1255", "יוהרלאתבמנשקדעםחפגסכןצטזךףץ"),
    _Language("cp1256", "اليمرونةبدهتعسقحفكجشطصخزضأثغإىذظئآءکگپچژؤ"),
    _Language("cp874", "านรอกงเม่ลวีัิ้ดตสบยทุพะจคหปแชูข็ำโืไ์ถใศธณึญภผซษฐฟฉฝฎฏฒฮๆฑฆฬฤ๊๋ฯ"),
    _Language("gb18030", _SIMPLIFIED, ordinary=((0xB0, 0xD7),)),
    _Language("cp932", _JAPANESE, ordinary=((0x82, 0x83), (0x88, 0x98))),
    _Language("cp949", _KOREAN, ordinary=((0xB0, 0xC8),)),
    _Language("cp950", _TRADITIONAL, ordinary=((0xA4, 0xC6),)),
    _Language("euc-jp", _JAPANESE, ordinary=((0xA4, 0xA5), (0xB0, 0xCF))),
)
# A rarer code page must win by this factor, so that a single odd letter does not tip the guess.
_RARER = {"cp1252": 1, "cp1250": 5, "cp1254": 5, "cp1251": 5, "gb18030": 5, "cp932": 5}
_RAREST = 30


def legacy_encoding(data: bytes) -> str:
    words = re.findall(rb"[\x40-\x7e]?[\x80-\xff][\x40-\xff]*", data[: 2**20])
    sample = b" ".join(list(dict.fromkeys(words))[:300])[:3000]
    return max(_LANGUAGES, key=lambda language: _likelihood(sample, language)).encoding


def _likelihood(sample: bytes, language: _Language) -> float:
    text, chances = sample.decode(language.encoding, "replace"), _chances(language)
    total = -math.log(_RARER.get(language.encoding, _RAREST))
    for letter, times in Counter(text).items():
        total += times * math.log(_ASCII if letter.isascii() else chances.get(letter, _STRANGE))
    high = r"[^\W\x00-\x7f]"
    if language.latin:
        total += len(re.findall(f"(?={high}{high})", text)) * math.log(_ACCENTS_TOUCH)
    else:
        touching = re.findall(f"(?=[A-Za-z]{high}|{high}[A-Za-z])", text)
        total += len(touching) * math.log(_SCRIPTS_TOUCH)
    inside = sum(a.islower() and b.isupper() for a, b in pairwise(text) if not (a + b).isascii())
    return total + inside * math.log(_CAPITAL_INSIDE)


@cache
def _chances(language: _Language) -> dict[str, float]:
    letters = list(dict.fromkeys(language.letters))
    if language.ordinary:
        # The standards put their everyday characters first, and these get half of the chance.
        trails = range(0x40 if language.encoding in ("cp932", "cp950") else 0xA1, 0xFF)
        codes = (
            bytes([lead, trail])
            for first, last in language.ordinary
            for lead in range(first, last + 1)
            for trail in trails
        )
        everyday = [code.decode(language.encoding, "replace")[0] for code in codes]
        chances = dict.fromkeys(everyday, 0.5 / len(everyday))
        chances |= dict.fromkeys(letters, 0.5 / len(letters))
        if language.encoding == "cp932":
            chances |= dict.fromkeys(_NARROW_KANA, _SIGN / 3)
    else:
        weights = [1 / (rank + 4) for rank in range(len(letters))]
        own = {letter: w / sum(weights) for letter, w in zip(letters, weights, strict=True)}
        chances = {letter.upper(): chance / 3 for letter, chance in own.items()} | own
    return chances | dict.fromkeys(_SIGNS, _SIGN) | {"\ufffd": _DAMAGED}
