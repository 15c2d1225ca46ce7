"""Corpora as people's tools save them, from a list of pairs."""

import csv
import io
import json
import tarfile
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def parquet(rows):
    data = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), data)
    return data.getvalue()


def json_lines(rows):
    return "".join(json.dumps(row) + "\n" for row in rows)


def tarred(files, mode="w:gz"):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode=mode) as archive:
        for name, text in files.items():
            content = text if isinstance(text, bytes) else text.encode()
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


def compressed(text, codec):
    return pa.compress(text.encode(), codec, asbytes=True)


def delimited(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def each(template, pairs):
    return "".join(template.format(e=escape(e), f=escape(f), k=k) for k, (e, f) in enumerate(pairs))


def tmx(pairs, encoding="UTF-8", e="{e}", more="", source="en-GB"):
    unit = '<tu><prop type="x">no</prop><tuv xml:lang="fr-FR"><seg>{f}</seg></tuv>\n'
    unit += f'<tuv xml:lang="EN-GB"><note>no</note><seg>{e}</seg></tuv>{more}</tu>\n'
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n<!DOCTYPE tmx SYSTEM "tmx14.dtd">\n'
        f'<tmx version="1.4"><header srclang="{source}"/><body>\n{each(unit, pairs)}</body></tmx>'
    )


def xliff1(pairs):
    unit = '<trans-unit id="{k}"><source><bpt id="1">&lt;b&gt;</bpt>{e}<ept id="1">&lt;/b&gt;</ept>'
    unit += '</source><target><g id="1">{f}</g><x id="2"/></target><alt-trans><source>no</source>'
    unit += "<target>non</target></alt-trans></trans-unit>\n"
    return (
        '<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2"><file source-language='
        f'"de" target-language="en"><body><group>{each(unit, pairs)}</group></body></file></xliff>'
    )


def xliff2(pairs):
    unit = '<x:unit id="{k}"><x:matches><x:match><x:source>no</x:source></x:match></x:matches>'
    unit += '<x:segment><x:source><x:pc id="1">{e}</x:pc></x:source><x:target>{f}<x:ph id="2"/>'
    unit += "</x:target></x:segment><x:ignorable><x:source> </x:source></x:ignorable></x:unit>"
    return (
        '<x:xliff xmlns:x="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="en" '
        f'trgLang="fr"><x:file id="f">{each(unit, pairs)}</x:file></x:xliff>'
    )


def po(pairs, charset="UTF-8"):
    def quoted(text):
        return json.dumps(text, ensure_ascii=False)

    entry = '#: a.c:{0}\nmsgctxt "{0}"\nmsgid {1}\nmsgstr ""\n{2}\n{3}\n'
    entries = (entry.format(k, *map(quoted, (e, f[:2], f[2:]))) for k, (e, f) in enumerate(pairs))
    header = '# A catalogue.\n#, fuzzy\nmsgid ""\n'
    header += f'msgstr "Content-Type: text/plain; charset={charset}\\n"\n'
    return "\n".join([header, *entries, '#, fuzzy\n#~ msgid "old"\n#~ msgstr "vieux"\n'])
