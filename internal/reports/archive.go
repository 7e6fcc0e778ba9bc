package reports

import (
	"archive/zip"
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/emergency/drills"
	"github.com/tocsin/tocsin/internal/emergency/incidents"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
	"github.com/tocsin/tocsin/internal/reports/ics"
)

// Archive returns a zip of every record of an incident or a drill, with its year's Clery log.
func (s *Service) Archive(ctx context.Context, by auth.Actor, of journal.Subject, signer Signer) (File, error) {
	d, err := s.EventData(ctx, by, of)
	if err != nil {
		return File{}, err
	}
	year := min(d.Began.In(s.Config.Location).Year(), s.Clock.Now().In(s.Config.Location).Year())
	held, err := s.drillsHeldIn(year)
	if err != nil {
		return File{}, err
	}
	return s.archive(ctx, by, signer, archiveContents{baseName(d), year, held, []*eventdata.Event{d}})
}

// YearArchive returns a zip of the Clery log, and of every incident and held drill, of a calendar year.
func (s *Service) YearArchive(ctx context.Context, by auth.Actor, year int, signer Signer) (File, error) {
	from, until, err := s.yearBounds(year)
	if err != nil {
		return File{}, err
	}
	if err := s.catchUp(ctx); err != nil {
		return File{}, err
	}
	c := archiveContents{name: fmt.Sprint("records-", year), year: year}
	if c.held, err = s.drillsHeldIn(year); err != nil {
		return File{}, err
	}
	opened, err := incidents.Between(s.DB, from, until)
	add := func(d *eventdata.Event, failed error) { c.events, err = append(c.events, d), failed }
	for i := 0; i < len(opened) && err == nil; i++ {
		add(eventdata.OfIncident(s.DB, s.Config, opened[i].ID))
	}
	for i := 0; i < len(c.held) && err == nil; i++ {
		add(eventdata.OfDrill(s.DB, s.Config, c.held[i]))
	}
	if err != nil {
		return File{}, err
	}
	return s.archive(ctx, by, signer, c)
}

type archiveContents struct {
	name   string
	year   int
	held   []drills.Drill
	events []*eventdata.Event
}

// An archive is a zip being streamed. It keeps its first error.
type archive struct {
	printJob
	ctx      context.Context
	zip      *zip.Writer
	manifest strings.Builder
	err      error
}

func (s *Service) archive(ctx context.Context, by auth.Actor, signer Signer, c archiveContents) (File, error) {
	p, err := s.newPrintJob(by, signer)
	write := func(w io.Writer) error {
		a := &archive{printJob: p, ctx: ctx, zip: zip.NewWriter(w)}
		a.addText("README.txt", p.readme())
		a.addPDF("", func() (File, error) { return p.cleryLog(c.year, c.held) })
		for _, d := range c.events {
			a.addEvent(d)
		}
		a.addText("SHA256SUMS", a.manifest.String())
		if a.err != nil {
			return a.err // leave the zip without its directory, so that it cannot be mistaken for complete
		}
		return a.zip.Close()
	}
	return File{Name: c.name + ".zip", Type: "application/zip", Write: write}, err
}

func (a *archive) addEvent(d *eventdata.Event) {
	folder := baseName(d)
	a.addPDF(folder, func() (File, error) { return a.afterAction(d) })
	for _, form := range ics.Forms() {
		// A drill with no EOC would have only blank forms.
		if (a.sensitive || !form.Sensitive) && (d.Drill == nil || len(d.Callouts) > 0) {
			a.addPDF(folder, func() (File, error) { return a.form(d, form, ics.Selection{}) })
		}
	}
	e := exporter{Event: d, reader: a.DB, sensitive: a.sensitive}
	addTable(a, folder+"/journal", e.journal)
	addTable(a, folder+"/messages", e.messages)
	addTable(a, folder+"/totals", e.totals)
	addTable(a, folder+"/deliveries", e.deliveries)
	addTable(a, folder+"/replies", e.replies)
}

func (a *archive) add(name string, write func(io.Writer) error) {
	if a.err == nil {
		a.err = a.ctx.Err()
	}
	if a.err != nil {
		return
	}
	var entry io.Writer
	header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: a.options.Printed}
	if entry, a.err = a.zip.CreateHeader(header); a.err != nil {
		return
	}
	hash := sha256.New()
	buffered := bufio.NewWriter(io.MultiWriter(entry, hash))
	if a.err = write(buffered); a.err == nil {
		a.err = buffered.Flush()
	}
	fmt.Fprintf(&a.manifest, "%x  %s\n", hash.Sum(nil), name)
}

func (a *archive) addText(name, text string) {
	a.add(name, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
}

func (a *archive) addPDF(folder string, produce func() (File, error)) {
	if a.err != nil {
		return
	}
	var file File
	file, a.err = produce()
	a.add(path.Join(folder, file.Name), file.Write)
}

func addTable[Row tableRow](a *archive, name string, each rowSource[Row]) {
	a.add(name+".csv", func(w io.Writer) error { return writeCSV(w, each) })
	a.add(name+".json", func(w io.Writer) error { return writeJSON(w, each) })
}

const readmeFormat = `Records of %s, made by Tocsin on %s (%s) for %s.
%s

To check that these files are unchanged:  sha256sum -c SHA256SUMS
To check the journal against them:        tocsin records verify --config FILE --head %s

Each incident or drill has a folder. Besides its PDFs, it has these tables as CSV and as JSON:

  journal     its entries in the hash-chained journal, each with the hash of the entry before
  messages    the exact words of each message, on each channel and in each language
  totals      how many deliveries of each message ended in each state
  deliveries  one row for each address, unless totals says that they were pruned
  replies     what people sent back to its alerts

In a CSV, an apostrophe is put before anything that a spreadsheet would run as a formula. The JSON is exact,
except that a mutual-aid code word is replaced by [withheld] everywhere, which changes that journal entry's hash.
`

func (p printJob) readme() string {
	handling := "ICS 205A, addresses and the words of replies are left out: they need the dispatch or director role."
	if p.sensitive {
		handling = "SENSITIVE: this holds contact details and people's replies. It is not for public release."
	}
	o, zone := p.options, p.Config.Location
	return fmt.Sprintf(readmeFormat, o.Site, pdf.FormatTime(o.Printed, zone), zone, o.Preparer, handling, o.JournalHead)
}
