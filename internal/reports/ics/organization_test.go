package ics

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tocsin/tocsin/internal/emergency/eoc"
	"github.com/tocsin/tocsin/internal/format/pdf"
	"github.com/tocsin/tocsin/internal/reports/eventdata"
)

func TestTheChartHasEveryHolderOnceAndNobodyHasMoreThanSevenReports(t *testing.T) {
	titles := []string{
		"Public Information Officer", "Safety Officer", "Liaison Officer", "Agency Representative", "Operations Section Chief",
		"Deputy Operations Chief", "Planning Section Chief", "Supply Unit Leader", "Cost Unit Leader", "Scribe", "Chaplain",
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		callout := &eoc.Callout{}
		some := titles[random.IntN(len(titles)):]
		for i := range random.IntN(21) {
			id := fmt.Sprint("p", i)
			post := &eoc.Post{ID: id, Title: some[random.IntN(len(some))], Tenures: []*eoc.Tenure{{Who: id}}}
			callout.Posts = append(callout.Posts, post)
		}
		seen := make(map[string]int)
		var walk func(pdf.Node)
		walk = func(n pdf.Node) {
			seen[n.Name]++
			if len(n.Staff)+len(n.Reports) > maxSpanOfControl {
				t.Fatalf("%s has %d reports", n.Title, len(n.Staff)+len(n.Reports))
			}
			for _, below := range append(n.Staff, n.Reports...) {
				walk(below)
			}
		}
		f := &formWriter{Event: &eventdata.Event{}}
		walk(f.tree(eventdata.Period{Callout: callout}))
		for _, post := range callout.Posts {
			if seen[post.ID] != 1 {
				t.Fatalf("the %s is on the chart %d times", post.Title, seen[post.ID])
			}
		}
	}
}
