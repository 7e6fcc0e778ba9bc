package db

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// sqliteisms matches what differs on PostgreSQL, and the comments and quoted text in which nothing does.
var sqliteisms = regexp.MustCompile(
	`--.*|'[^']*'|"[^"]*"|\?|\b(?:INTEGER|LIKE|AS\s+TEXT|TEXT|WITHOUT\s+ROWID|INDEXED\s+BY\s+\w+)\b`)

// translate rewrites a query so that it means on PostgreSQL what it does on SQLite.
func translate(query string) string {
	placeholders := 0
	return sqliteisms.ReplaceAllStringFunc(query, func(token string) string {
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
	firstStandIn = 0x10FF00
	standInLead  = "\xf4\x8f" // their UTF-8 starts so
)

func escapeText(text string) string {
	if utf8.ValidString(text) && !strings.Contains(text, "\x00") && !strings.Contains(text, standInLead) {
		return text
	}
	var escaped strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		if r == 0 || r >= firstStandIn || r == utf8.RuneError && size == 1 {
			r, size = firstStandIn+rune(text[0]), 1
		}
		escaped.WriteRune(r)
		text = text[size:]
	}
	return escaped.String()
}

func unescapeText(text string) string {
	var plain strings.Builder
	for _, r := range text {
		if r >= firstStandIn {
			plain.WriteByte(byte(r - firstStandIn))
		} else {
			plain.WriteRune(r)
		}
	}
	return plain.String()
}
