package college

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/delivery/directory"
	"github.com/tocsin/tocsin/internal/platform/clock"
	"github.com/tocsin/tocsin/internal/platform/db"
)

// Roster returns people as a roster file.
func Roster(people []contacts.Person) ([]byte, error) {
	var file bytes.Buffer
	newWriter := contacts.NewRosterWriter
	hasLinks := func(p contacts.Person) bool { return p.Role != contacts.OnSite || len(p.Links)+len(p.Classes) > 0 }
	if slices.ContainsFunc(people, hasLinks) {
		newWriter = contacts.NewRosterWriterWithLinks
	}
	writer := newWriter(&file)
	for _, person := range people {
		if err := writer.Write(person); err != nil {
			return nil, err
		}
	}
	err := writer.Flush()
	return file.Bytes(), err
}

// Enroll adds people to a site's roster by importing a roster file, as a real site would.
func Enroll(ctx context.Context, site *config.Config, people []contacts.Person) error {
	file, err := Roster(people)
	if err != nil {
		return err
	}
	roster, err := contacts.OpenRoster(bytes.NewReader(file), int64(len(file)), site.ReadOptions())
	if err != nil {
		return err
	}
	defer roster.Close()
	database, err := db.Open(ctx, site.Database)
	if err != nil {
		return err
	}
	defer database.Close()

	var problem error
	job := directory.Import{DB: database, Clock: clock.System{}, OnProblem: func(p contacts.Problem) {
		problem = fmt.Errorf("the invented roster has a problem: %s", p)
	}}
	if _, err := job.Run(ctx, auth.Operator("registrar"), roster); err != nil {
		return err
	}
	return problem
}
