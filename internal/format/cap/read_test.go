package cap_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/tocsin/tocsin/internal/format/cap"
	"github.com/tocsin/tocsin/internal/test/testenv"
)

func contents(t testing.TB, path string) string {
	t.Helper()
	raw, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(raw)
}

func read(t *testing.T, document string) cap.Alert {
	t.Helper()
	alert, err := cap.Read([]byte(document))
	if err != nil {
		t.Fatal(err)
	}
	return alert
}

func at(latitude, longitude float64) cap.Place {
	return cap.Place{Location: &orb.Point{longitude, latitude}}
}
func same(codes ...string) cap.Place { return cap.Place{Codes: cap.Codes{SAME: codes}} }
func ugc(codes ...string) cap.Place  { return cap.Place{Codes: cap.Codes{UGC: codes}} }

func summary(a cap.Alert) string {
	const minute = "2006-01-02 15:04"
	text := fmt.Sprintf("%s from %s at %s, %d references", a.Type, a.Sender, a.Sent.Format(minute), len(a.References))
	for _, info := range a.Infos {
		text += "; " + info.Language + " " + info.Event
		if !info.Expires.IsZero() {
			text += " until " + info.Expires.Format(minute)
		}
		for flag, set := range []bool{info.Past, info.AllClear, info.ReadsAsCancellation()} {
			if set {
				text += []string{", past", ", all clear", ", sounds over"}[flag]
			}
		}
	}
	return text
}

func TestEveryPublishedSample(t *testing.T) {
	samples := map[string]struct {
		identifier, summary, headline string
		place                         cap.Place
		coverage                      cap.Coverage
	}{
		"australia-fire-prefixed.xml": {"tag:www.rfs.nsw.gov.au2011-10-06:40184",
			"Alert from webmaster@rfs.nsw.gov.au at 2011-10-05 13:04, 0 references; " +
				"en Fire until 2011-10-06 13:04; en Fire until 2011-10-06 13:04",
			"Yerong Creek Structure Fire", at(-35.3, 147.1), cap.Inside},
		"canada-update-bilingual.xml": {"2.49.0.1.124.6bddbc91.2012",
			"Update from cap@ec.gc.ca at 2012-05-02 23:21, 2 references; " +
				"en thunderstorm until 2012-05-03 00:20, past, all clear; fr orages until 2012-05-03 00:20, past, all clear",
			"severe thunderstorm watch", at(42.15, -82.8), cap.Inside},
		"noaa-tsunami-cancellation-signed.xml": {"PAAQ-4-mg5a94",
			"Update from wcatwc@noaa.gov at 2013-01-05 10:58, 3 references; " +
				"en Tsunami Cancellation until 2013-01-05 10:58, past, all clear, sounds over",
			"The tsunami Warning is canceled", at(55.3, -134.9), cap.Outside},
		"noaa-tsunami-warning.xml": {"PAAQ-2-lqw6d6",
			"Update from http://newwcatwc.arh.noaa.gov/tsuPortal/ at 2011-09-02 11:36, 1 references; " +
				"en Tsunami Warning until 2011-09-02 12:36",
			"The tsunami Warning continues", ugc("AKZ187"), cap.Inside},
		"nws-blizzard-cap11.xml": {
			"NOAA-NWS-ALERTS-MN1261CB03F0E0.BlizzardWarning.1261CB10BF00MN.DLHWSWDLH.5c2cf27b1f56885d61654dc47fa411d5",
			"Alert from w-nws.webmaster@noaa.gov at 2021-12-27 16:08, 0 references; en Blizzard Warning until 2021-12-28 00:00",
			"Blizzard Warning issued December 27", same("027075"), cap.Inside},
		"nws-flood-cap11.xml": {"NOAA-NWS-ALERTS-MT20100830100700TFXFlashFloodWatchTFX20100830180000MT",
			"Alert from w-nws.webmaster@noaa.gov at 2010-08-30 10:07, 0 references; en Flash Flood Watch until 2010-08-30 18:00",
			"Flash Flood Watch issued August 30", ugc("MTZ014"), cap.Inside},
		"oasis-a1-homeland-security.xml": {"43b080713727",
			"Alert from hsas@dhs.gov at 2003-04-02 19:39, 0 references; en Homeland Security Advisory System Update",
			"Homeland Security Sets Code ORANGE", at(35, -120), cap.Unknown},
		"oasis-a2-thunderstorm.xml": {"KSTO1055887203",
			"Alert from KSTO@NWS.NOAA.GOV at 2003-06-17 21:57, 0 references; en SEVERE THUNDERSTORM until 2003-06-17 23:00",
			"SEVERE THUNDERSTORM WARNING", at(38.48, -119.93), cap.Inside},
		"oasis-a3-earthquake-update.xml": {"TRI13970876.2",
			"Update from trinet@caltech.edu at 2003-06-12 03:56, 1 references; en Earthquake, past",
			"EQ 3.4 Imperial County CA", at(32.95, -115.55), cap.Outside},
		"oasis-a4-amber-bilingual.xml": {"KAR0-0306112239-SW",
			"Alert from KARO@CLETS.DOJ.CA.GOV at 2003-06-12 05:39, 0 references; en Child Abduction; es Abducción de Niño",
			"Amber Alert in Los Angeles County", same("006037"), cap.Inside},
		"usgs-earthquake-latin1.xml": {"USGS-earthquakes-usB000D5T4.3947362.7.20121014T225304.360Z.0",
			"Alert from http://earthquake.usgs.gov/research/monitoring/anss/neic/ at 2012-10-14 22:53, 0 references; " +
				"en Earthquake until 2012-10-21 22:53, past",
			"EQ 4.6 Usulután", at(13, -88), cap.Outside},
	}
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "cap"), "*.xml"))
	if err != nil || len(paths) != len(samples) {
		t.Fatalf("found %d samples, want %d: %v", len(paths), len(samples), err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			want, alert := samples[filepath.Base(path)], read(t, contents(t, path))
			if got := summary(alert); got != want.summary {
				t.Errorf("got  %s\nwant %s", got, want.summary)
			}
			info := alert.Infos[0]
			if alert.Identifier != want.identifier || alert.Status != cap.Actual || !alert.Public ||
				!strings.HasPrefix(info.Headline, want.headline) {
				t.Errorf("got %q, %s, public %t, %q", alert.Identifier, alert.Status, alert.Public, info.Headline)
			}
			if got := info.Covers(want.place); got != want.coverage {
				t.Errorf("coverage is %d, want %d", got, want.coverage)
			}
		})
	}
}

func TestEncodingsReadAlike(t *testing.T) {
	sample := contents(t, "testdata/tornado.xml")
	want := read(t, sample)
	if want.Infos[0].Headline != "Tornado near Cañada Road" || !want.Sent.Equal(time.Date(2027, 3, 2, 18, 0, 0, 0, time.UTC)) {
		t.Fatalf("the sample reads as %+v", want)
	}
	for name, c := range map[string]struct {
		declared string
		actual   encoding.Encoding
	}{
		"UTF-8 with a mark":           {"UTF-8", unicode.UTF8BOM},
		"UTF-16, little end first":    {"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		"UTF-16 with no mark":         {"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		"Latin-1":                     {"ISO-8859-1", charmap.ISO8859_1},
		"another declared code page":  {"macintosh", charmap.Macintosh},
		"Windows text called UTF-8":   {"UTF-8", charmap.Windows1252},
		"UTF-8 that is called UTF-16": {"utf-16", unicode.UTF8},
	} {
		t.Run(name, func(t *testing.T) {
			encoded, err := c.actual.NewEncoder().String(strings.Replace(sample, "UTF-8", c.declared, 1))
			if err != nil {
				t.Fatal(err)
			}
			if got := read(t, encoded); !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestAStrayByteSpoilsOnlyItself(t *testing.T) {
	alert := read(t, strings.Replace(contents(t, "testdata/tornado.xml"), "Example County", "Example\xa0County", 1))
	if got := alert.Infos[0].Headline; got != "Tornado near Cañada Road" {
		t.Errorf("the headline is %q", got)
	}
}

func TestRefusals(t *testing.T) {
	sample := contents(t, "testdata/tornado.xml")
	with := func(old, text string) string { return strings.Replace(sample, old, text, 1) }
	for name, c := range map[string]struct{ document, want string }{
		"nothing":                   {"", "no XML"},
		"JSON":                      {`{"event": "Tornado Warning"}`, "no XML"},
		"other XML":                 {"<html/>", "not CAP"},
		"another version":           {with("cap:1.2", "cap:1.0"), "not CAP"},
		"cut short":                 {sample[:400], "not well-formed"},
		"two messages":              {sample + sample, "several"},
		"no status":                 {with("<status>Actual</status>", ""), "<status>"},
		"an unknown status":         {with("Actual", "Live"), "use one of"},
		"two statuses":              {with("</status>", "</status><status>Test</status>"), "exactly one <status>"},
		"a status in another space": {with("<status>", `<status xmlns="other">`), "<status>"},
		"an expiry with no offset":  {with("10:45:00-08:00", "10:45:00"), "<expires>"},
		"entities":                  {with("<alert", `<!DOCTYPE a [<!ENTITY x "y">]><alert`), "entities"},
		"deep nesting":              {with("<info>", strings.Repeat("<a>", 100_000)), "nested"},
		"a flood of elements":       {with("<info>", strings.Repeat("<a/>", 200_001)+"<info>"), "elements"},
		"too many bytes":            {sample + strings.Repeat(" ", cap.MaxAlert), "too large"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := cap.Read([]byte(c.document))
			if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, cap.ErrTooLarge) != (c.want == "too large") {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}

func TestFeedEntries(t *testing.T) {
	_, alert, _ := strings.Cut(contents(t, "testdata/tornado.xml"), "?>")
	atom := func(entry string) string {
		return `<feed xmlns="http://www.w3.org/2005/Atom"><link href="self"/><entry>` + entry + `</entry></feed>`
	}
	rss := func(item string) string { return `<rss><channel><item>` + item + `</item></channel></rss>` }
	for name, c := range map[string]struct{ feed, want string }{
		"embedded in Atom":      {atom(`<link href="page"/><content type="text/xml">` + alert + `</content>`), "example-tornado-1"},
		"carried as text":       {rss(`<description><![CDATA[` + alert + `]]></description>`), "example-tornado-1"},
		"a lone message":        {alert, "example-tornado-1"},
		"linked from Atom":      {atom(`<link rel="self" href="me"/><link rel="alternate" href="1.cap"/>`), "1.cap"},
		"a CAP link beats HTML": {atom(`<link href="page"/><link rel="related" type="application/cap+xml" href="1.cap"/>`), "1.cap"},
		"linked from RSS":       {rss(`<link> 1.cap </link>`), "1.cap"},
		"enclosed in RSS":       {rss(`<link>page</link><enclosure type="application/cap+xml" url="1.cap"/>`), "1.cap"},
		"nothing to follow":     {atom(`<title>Tornado</title>`), "fault"},
		"a broken message":      {atom(strings.Replace(alert, "Actual", "", 1)), "fault"},
	} {
		t.Run(name, func(t *testing.T) {
			feed, err := cap.ReadFeed([]byte(c.feed))
			entries := feed.Entries
			if err != nil || len(entries) != 1 {
				t.Fatalf("got %+v, %v", entries, err)
			}
			got := entries[0].Link
			if entries[0].Alert != nil {
				got = entries[0].Alert.Identifier
			} else if entries[0].Err != nil {
				got = "fault"
			}
			if got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func FuzzRead(f *testing.F) {
	sample := contents(f, "testdata/tornado.xml")
	f.Add([]byte(sample))
	f.Add([]byte(strings.Replace(sample, "<info>", "<references>a,b,2027-03-02T10:00:00Z</references><info>", 1)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		alert, err := cap.Read(raw)
		if err == nil && (alert.Identifier == "" || alert.Sender == "" || alert.Sent.IsZero() ||
			alert.Status == "" || alert.Type == "") {
			t.Fatalf("accepted %+v", alert)
		}
		for i, info := range alert.Infos {
			if _, paired := alert.Translation(i, info.Language); !paired {
				t.Fatalf("info %d is not its own translation", i)
			}
			if info.Covers(cap.Place{}) != cap.Unknown {
				t.Fatal("something is known about a place that is nowhere")
			}
			for _, place := range []cap.Place{at(34.95, -120.4), same("006083"), ugc("CAC083")} {
				info.Covers(place) // must not panic
			}
		}
	})
}

func FuzzReadFeed(f *testing.F) {
	_, alert, _ := strings.Cut(contents(f, "testdata/tornado.xml"), "?>")
	f.Add([]byte(`<feed><entry><link href="a"/></entry><entry><content>` + alert + `</content></entry></feed>`))
	f.Add([]byte(`<rss><channel><item><description>&lt;a/></description><link>a</link></item></channel></rss>`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		feed, _ := cap.ReadFeed(raw)
		entries := feed.Entries
		for _, entry := range entries {
			if entry.Alert == nil && entry.Link == "" && entry.Err == nil {
				t.Fatal("an entry would be dropped in silence")
			}
		}
	})
}
