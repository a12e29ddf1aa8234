"""Scanned PDFs."""

import io
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from simulation import camera, field
from tests.tools import psnr

pikepdf = pytest.importorskip("pikepdf")
Name = pikepdf.Name
TEXT = b"BT 3 Tr (the text layer) Tj ET"


def picture(pdf, pixels, coding="/FlateDecode", **more):
    data = zlib.compress(pixels.astype(f">u{pixels.itemsize}").tobytes())
    if coding == "/DCTDecode":
        Image.fromarray(pixels).save(file := io.BytesIO(), "JPEG", quality=95)
        data = file.getvalue()
    elif coding == "/JPXDecode":
        data = bytes(imagecodecs.jpeg2k_encode(pixels))
    usual = {"Subtype": Name.Image, "Height": len(pixels), "Width": pixels.shape[1]}
    usual |= {"ColorSpace": Name.DeviceRGB if pixels.ndim == 3 else Name.DeviceGray}
    usual |= {"BitsPerComponent": 8 * pixels.itemsize, "Filter": Name(coding)}
    return pikepdf.Stream(pdf, data, **(usual | more))


def save(pdf, pictures, **how):
    for one in pictures:
        page = pdf.add_blank_page()
        page.Resources = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Im=one))
        page.Contents = pikepdf.Stream(pdf, b"q 612 0 0 792 0 0 cm /Im Do Q " + TEXT)
    with pdf.open_outline() as outline:
        outline.root.append(pikepdf.OutlineItem("Last", len(pictures) - 1))
    pdf.docinfo["/Title"] = "A scan"
    pdf.save("scan.pdf", **how)


def pictures_of(pdf):
    found = [page.Resources.XObject.Im for page in pdf.pages]
    return [one.Resources.XObject.Im if one.Subtype == Name.Form else one for one in found]


def test_only_the_blurred_pictures_change(run, coffee):
    pdf, sharp = pikepdf.new(), camera.to_bytes(coffee)
    soft = field.soft(coffee, 2, np.random.default_rng(0))
    shared = picture(pdf, soft, "/DCTDecode")
    ink = picture(pdf, np.dstack([soft, soft[..., 0]]), ColorSpace=Name.DeviceCMYK)
    save(pdf, [shared, picture(pdf, sharp, "/DCTDecode"), ink, shared])
    found = run("restore scan.pdf -o sharp.pdf --json").json
    assert found["frame_count"] == 2 and "1 picture in ink" in found["warnings"][0]
    with pikepdf.open("sharp.pdf") as after, pikepdf.open("scan.pdf") as before:
        assert after.check_pdf_syntax() == [] and after.docinfo.Title == "A scan"
        assert after.Root.Outlines.First.Dest[0].objgen == after.pages[3].obj.objgen
        assert all(TEXT in page.Contents.read_bytes() for page in after.pages)
        new, old = pictures_of(after), pictures_of(before)
        same = [a.read_raw_bytes() == b.read_raw_bytes() for a, b in zip(new, old, strict=True)]
        assert same == [False, True, True, False] and new[0].objgen == new[3].objgen
        assert psnr(pikepdf.PdfImage(new[0]).as_pil_image(), sharp) > psnr(soft, sharp) + 1
        assert old[0].read_raw_bytes() not in Path("sharp.pdf").read_bytes()
    run("restore sharp.pdf -o again.pdf")
    assert Path("again.pdf").read_bytes() == Path("sharp.pdf").read_bytes()


@pytest.mark.parametrize("how", [{"linearize": True}, {"object_stream_mode": "generate"}])
def test_every_coding_keeps_its_values(run, photo, how):
    pdf, deep = pikepdf.new(), photo[..., 0] * np.uint16(250)
    mask = picture(pdf, photo[..., 1])
    inner = pikepdf.Dictionary(XObject=pikepdf.Dictionary(Im=picture(pdf, photo, SMask=mask)))
    form = pikepdf.Stream(pdf, b"/Im Do", Subtype=Name.Form, BBox=[0, 0, 1, 1], Resources=inner)
    pdf.Root.AcroForm = pikepdf.Dictionary(SigFlags=3, Fields=[])
    how = how if "linearize" in how else {"object_stream_mode": pikepdf.ObjectStreamMode.generate}
    save(pdf, [form, picture(pdf, deep), picture(pdf, photo, "/JPXDecode")], **how)
    assert "signature" in run.copy("scan.pdf", "out.pdf", "--lossless").err
    with pikepdf.open("out.pdf") as after:
        found = pictures_of(after)
        assert found[0].SMask.read_bytes() == photo[..., 1].tobytes()
        for one, wanted in zip(found, (photo, deep.astype(">u2"), photo), strict=True):
            assert "/TensorRestored" in one and one.read_bytes() == wanted.tobytes()


def test_what_cannot_be_opened_is_refused(run, photo):
    for user in ("secret", ""):
        pdf = pikepdf.new()
        save(pdf, [picture(pdf, photo)], encryption=pikepdf.Encryption(owner="mine", user=user))
        run.refuses("restore scan.pdf -o out.pdf", saying="encrypted")
    pdf.save("scan.pdf")
    run.refuses("restore scan.pdf -o out.png", saying="write .pdf")
    run.refuses("restore photo.png -o out.pdf", saying="only from a PDF")
    Path("scan.pdf").write_bytes(Path("scan.pdf").read_bytes()[:-2000])
    run.refuses("restore scan.pdf -o out.pdf", saying="damaged")


def test_a_pdf_without_a_scan_is_copied_in_a_batch(run):
    Path("in").mkdir()
    (pdf := pikepdf.new()).add_blank_page()
    pdf.save("in/letter.pdf")
    assert "holds no scan" in run("restore in -o out").out
    assert Path("out/letter.pdf").read_bytes() == Path("in/letter.pdf").read_bytes()


def shown(name, page=0):
    return np.asarray(pytest.importorskip("pypdfium2").PdfDocument(name)[page].render().to_pil())


@pytest.mark.parametrize("case", ["narrower", "options", "four bits"])
def test_a_picture_comes_back_as_a_viewer_shows_it(run, photo, case):
    pdf = pikepdf.new()
    more = {"Width": 120} if case == "narrower" else {"DecodeParms": {"/ColorTransform": 1}}
    one = picture(pdf, photo, "/DCTDecode", **more)
    if case == "four bits":
        one = picture(pdf, photo[..., 1], "/JPXDecode", BitsPerComponent=4)
        data = imagecodecs.jpeg2k_encode(photo[..., 1] >> 4, bitspersample=4, reversible=True)
        one.write(bytes(data), filter=Name.JPXDecode)
    save(pdf, [one])
    assert "warning" not in run.copy("scan.pdf", "out.pdf", "--lossless").err
    assert b"TensorRestored" in Path("out.pdf").read_bytes()
    assert psnr(shown("out.pdf"), shown("scan.pdf")) > 40


@pytest.mark.parametrize("turn", ["1 0 0 1 0 0", "0 1 -1 0 300 0"])
def test_strips_are_restored_as_one_page(run, photo, turn):
    pdf = pikepdf.new()
    page = pdf.add_blank_page()
    strips = {f"/S{top}": picture(pdf, photo[top : top + 16]) for top in range(0, 96, 16)}
    page.Resources = pikepdf.Dictionary(XObject=strips)
    drawn = (f"q 256 0 0 32 0 {160 - 2 * top} cm /S{top} Do Q" for top in (16, 0, 48, 32, 80, 64))
    inline = "BI /W 1 /H 1 /CS /G /BPC 8 ID x EI"
    page.Contents = pikepdf.Stream(pdf, f"{turn} cm {' '.join(drawn)} {inline}".encode())
    pdf.save("scan.pdf")
    assert "1 picture written inline" in run("restore scan.pdf -o out.pdf --sigma 1").err
    run("restore photo.png -o out.png --sigma 1")
    with pikepdf.open("out.pdf") as after:
        found = b"".join(after.pages[0].Resources.XObject[name].read_bytes() for name in strips)
    assert found == Image.open("out.png").tobytes()


def test_a_page_that_cannot_be_read_does_not_stop_the_others(run, photo):
    pdf, bomb = pikepdf.new(), zlib.compress(bytes(80 << 20), 1)
    huge, inflating = picture(pdf, photo, Width=16000, Height=17000), picture(pdf, photo)
    inflating.write(bomb, filter=Name.FlateDecode)
    cut = picture(pdf, photo, "/DCTDecode")
    cut.write(cut.read_raw_bytes()[:-900], filter=Name.DCTDecode)
    save(pdf, [picture(pdf, photo), huge, inflating, cut, picture(pdf, photo)])
    pdf.pages[4].Contents.write(bomb, filter=Name.FlateDecode)
    pdf.save("scan.pdf", stream_decode_level=pikepdf.StreamDecodeLevel.none)
    found = run("restore scan.pdf -o out.pdf --sigma 1 --json").json
    said = " ".join(found["warnings"])
    assert found["frame_count"] == 1 and "page 5 is damaged or too large" in said
    assert "1 picture of over 250 megapixels" in said and "2 pictures damaged" in said
