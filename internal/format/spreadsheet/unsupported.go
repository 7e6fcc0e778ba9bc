package spreadsheet

import (
	"bytes"
	"fmt"
)

type signature struct{ prefix, kind string }

var binarySignatures = []signature{
	{"\xD0\xCF\x11\xE0", "an old Excel workbook (.xls), or a workbook with a password"},
	{"%PDF-", "a PDF"},
	{"\x1F\x8B", "compressed with gzip"},
	{"7z\xBC\xAF", "a 7-Zip archive"},
	{"Rar!\x1A", "a RAR archive"},
	{"\x89PNG", "a picture"},
	{"\xFF\xD8\xFF", "a picture"},
	{"SQLite format 3", "a database"},
}

// Many systems write a web page or XML and call it .xls.
var textSignatures = []signature{
	{"<?xml", "XML"},
	{"<", "a web page"},
	{`{\rtf`, "a word processor's document"},
	{"{", "JSON"},
	{"[", "JSON"},
}

func unsupportedBinaryFormat(start []byte) string {
	return matchSignature(binarySignatures, start)
}

func unsupportedTextFormat(start []byte) string {
	return matchSignature(textSignatures, bytes.TrimSpace(start))
}

func matchSignature(signatures []signature, start []byte) string {
	for _, s := range signatures {
		if bytes.HasPrefix(start, []byte(s.prefix)) {
			return s.kind
		}
	}
	return ""
}

func wrongFormatError(kind string) error {
	return fmt.Errorf(`the file is %s: open the list in a spreadsheet, and save it as "CSV UTF-8" `+
		"or as an Excel workbook (.xlsx) with no password", kind)
}
