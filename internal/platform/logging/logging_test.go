package logging

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"strings"
	"testing"
	"time"
)

const secret = `s3cret "with" quotes`

func TestNothingPrivateIsWrittenWhereverItIsPut(t *testing.T) {
	type wrapped struct{ Text string }
	for private, text := range map[string]string{
		"s3cret":   "535 refused " + secret,
		"0101":     "The 'To' number +18055550101 is not valid",
		"0102":     "To=%2B18055550102&Body=x",
		"0103":     "(805) 555-0103",
		"0104":     "805.555.0104 and 18055550104",
		"0958":     "+44 20 7946 0958",
		"muñoz":    "550 <ana.muñoz+x@example.edu>: no such user",
		"ABCDEF":   "tocsin_ABCDEFGHIJKLMNOPQRSTUVWXYZ",
		"p@ss":     "postgres://tocsin:p@ss@db.example.edu/tocsin",
		"hunter2":  "POST /triggers/panic?secret=hunter2hunter2",
		"eyJhbGci": "Authorization: Bearer eyJhbGciOiJSUzI1NiJ9.e30.c2ln",
		"q7LmN":    "https://alerts.example.edu/r/AAAAAQAAAAHq7LmN-x_0123456789abc",
	} {
		for _, asJSON := range []bool{false, true} {
			var out bytes.Buffer
			logger := New(&out, Options{JSON: asJSON, Secrets: []string{secret}})
			logger.With("before", text).WithGroup("group").Error(text,
				"text", text, "error", errors.New(text), "list", []string{text}, "struct", &wrapped{text}, "bytes", []byte(text),
				slog.Group("inner", "text", text))
			log.New(slog.NewLogLogger(logger.Handler(), slog.LevelWarn).Writer(), "", 0).Print(text)
			if strings.Contains(out.String(), private) || strings.Count(out.String(), "\n") != 2 {
				t.Errorf("%q was written as\n%s", text, &out)
			}
		}
	}
}

func TestJSONKeepsItsTypesAndItsLevel(t *testing.T) {
	var out bytes.Buffer
	logger := New(&out, Options{JSON: true, Level: slog.LevelWarn})
	logger.Info("unwanted")
	logger.Warn("pausing", "tries", 3, "error", errors.New("no"))
	var line struct {
		Time              time.Time
		Level, Msg, Error string
		Tries             int
	}
	err := json.Unmarshal(out.Bytes(), &line)
	got := fmt.Sprint(line.Level, line.Msg, line.Error, line.Tries)
	if err != nil || got != "WARNpausingno3" || line.Time.IsZero() {
		t.Errorf("%v: %s", err, &out)
	}
}
