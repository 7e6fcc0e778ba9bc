// Package gsm counts the SMS segments that a text needs, and converts text to the GSM-7 alphabet so that it needs
// fewer.
package gsm

import (
	"strings"
	"unicode/utf16"
)

// The GSM 03.38 default alphabet, and the extension table whose characters take two septets.
const (
	basic = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?" +
		"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
	extension = "\f^{}\\[~]|€"
)

// An encoding says how many units fit in a segment and how many a character takes.
// The parts of a longer message each give up some room to a header.
type encoding struct {
	singleLimit, partLimit int
	units                  func(rune) int
}

var (
	gsm7 = encoding{singleLimit: 160, partLimit: 153, units: septets}
	ucs2 = encoding{singleLimit: 70, partLimit: 67, units: utf16.RuneLen}
)

// Segments returns how many SMS segments text takes, which is what carriers
// pace and bill by. An empty text still takes one.
func Segments(text string) int {
	if NeedsUCS2(text) {
		return ucs2.segments(text)
	}
	return gsm7.segments(text)
}

// NeedsUCS2 reports whether text has a character outside GSM-7. One is enough
// to more than halve what every segment of the message holds.
func NeedsUCS2(text string) bool {
	return strings.ContainsFunc(text, func(r rune) bool { return septets(r) == 0 })
}

func (e encoding) segments(text string) int {
	total, parts, used := 0, 1, 0
	for _, r := range text {
		units := e.units(r)
		// A character of two units is never split between parts.
		if used+units > e.partLimit {
			parts++
			used = 0
		}
		used += units
		total += units
	}
	if total <= e.singleLimit {
		return 1
	}
	return parts
}

// septets returns what r takes in GSM-7, or 0 if it has no place there.
func septets(r rune) int {
	switch {
	case 'a' <= r && r <= 'z', strings.ContainsRune(basic, r):
		return 1
	case strings.ContainsRune(extension, r):
		return 2
	default:
		return 0
	}
}
