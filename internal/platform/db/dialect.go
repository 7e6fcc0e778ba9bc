package db

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// sqliteSyntax matches the syntax that differs on PostgreSQL. It also matches comments and quoted text, so as to skip them.
var sqliteSyntax = regexp.MustCompile(
	`--.*|'[^']*'|"[^"]*"|\?|\b(?:INTEGER|LIKE|AS\s+TEXT|TEXT|WITHOUT\s+ROWID|INDEXED\s+BY\s+\w+)\b`)

// translate rewrites a query so that it means on PostgreSQL what it does on SQLite.
func translate(query string) string {
	placeholders := 0
	return sqliteSyntax.ReplaceAllStringFunc(query, func(token string) string {
		switch strings.Fields(token)[0] {
		case "?":
			placeholders++
			return "$" + strconv.Itoa(placeholders)
		case "INTEGER":
			return "BIGINT"
		case "TEXT":
			return `TEXT COLLATE "C"`
		case "LIKE":
			return "ILIKE" // which folds only ASCII under that collation
		case "WITHOUT", "INDEXED":
			return ""
		default:
			return token
		}
	})
}

// PostgreSQL's text cannot hold NUL or bytes that are not UTF-8. Each is stored as one of the last 256
// code points, which are for private use, and read back as it was: the journal's hashes depend on that.
const (
	firstEscapeRune = 0x10FF00
	escapePrefix    = "\xf4\x8f" // their UTF-8 starts so
)

func escapeText(text string) string {
	if utf8.ValidString(text) && !strings.Contains(text, "\x00") && !strings.Contains(text, escapePrefix) {
		return text
	}
	var escaped strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == 0 || r >= firstEscapeRune || r == utf8.RuneError && size == 1 {
			r, size = firstEscapeRune+rune(text[0]), 1
		}
		escaped.WriteRune(r)
		text = text[size:]
	}
	return escaped.String()
}

func unescapeText(text string) string {
	var plain strings.Builder
	for _, r := range text {
		if r >= firstEscapeRune {
			plain.WriteByte(byte(r - firstEscapeRune))
		} else {
			plain.WriteRune(r)
		}
	}
	return plain.String()
}
