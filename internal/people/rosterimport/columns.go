package rosterimport

import (
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/journal"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const maxSavedColumns = 1_000

// RosterColumns is a site's mapping of headers to fields.
type RosterColumns struct {
	Saved    []contacts.ColumnName `json:"saved" doc:"Saved from the console or the API"`
	Settings []contacts.ColumnName `json:"settings" doc:"From [roster.columns], which beats what is saved"`
}

func savedColumns(r db.Reader) ([]contacts.ColumnName, error) {
	return db.All[contacts.ColumnName](r, `SELECT header, field FROM roster_columns ORDER BY header`)
}

// ReadOptions returns how a file is read: by the settings, then the corrections, then the saved mapping.
func (s *Service) ReadOptions(corrections ...contacts.ColumnName) (contacts.ReadOptions, error) {
	options := s.Settings.ReadOptions()
	saved, err := savedColumns(s.DB)
	options.Columns = corrected(corrected(saved, corrections), options.Columns)
	return options, err
}

// corrected returns a mapping with some headers changed. A correction with no field takes its header out.
func corrected(mapping, corrections []contacts.ColumnName) []contacts.ColumnName {
	return slices.DeleteFunc(overlay(mapping, corrections), func(c contacts.ColumnName) bool { return c.Field == "" })
}

func overlay(under, over []contacts.ColumnName) []contacts.ColumnName {
	all := slices.Clone(under)
	for _, column := range over {
		all = slices.DeleteFunc(all, func(earlier contacts.ColumnName) bool { return earlier.Matches(column.Header) })
		all = append(all, column)
	}
	return all
}

// Columns returns the site's mapping.
func (s *Service) Columns(by auth.Actor) (RosterColumns, error) {
	if err := by.May(auth.Administer); err != nil {
		return RosterColumns{}, err
	}
	saved, err := savedColumns(s.DB)
	none := []contacts.ColumnName{}
	return RosterColumns{Saved: append(none, saved...), Settings: append(none, s.Settings.ReadOptions().Columns...)}, err
}

// SaveColumns changes the saved mapping for every later import of a file. A correction with no field forgets its header.
func (s *Service) SaveColumns(ctx context.Context, by auth.Actor, corrections []contacts.ColumnName) (RosterColumns, error) {
	if err := by.May(auth.Administer); err != nil {
		return RosterColumns{}, err
	}
	if err := s.checkCorrections(corrections); err != nil {
		return RosterColumns{}, err
	}
	err := s.DB.Write(ctx, db.Durable, func(tx *db.Tx) error {
		before, err := savedColumns(tx)
		if err != nil {
			return err
		}
		after := corrected(before, corrections)
		isNew := func(c contacts.ColumnName) bool { return !slices.Contains(before, c) }
		if len(after) == len(before) && !slices.ContainsFunc(after, isNew) {
			return nil
		}
		if err := replaceColumns(tx, after); err != nil {
			return err
		}
		type facts struct {
			Columns []contacts.ColumnName `json:"columns"`
		}
		act := journal.Act{At: s.Clock.Now(), Actor: by.Name, Event: "roster.columns_saved", Subject: "roster/columns"}
		return journal.Append(tx, act, facts{corrections})
	})
	if err != nil {
		return RosterColumns{}, err
	}
	return s.Columns(by)
}

func replaceColumns(tx *db.Tx, columns []contacts.ColumnName) error {
	if len(columns) > maxSavedColumns {
		return usererr.Invalid.Errorf("at most %d columns can be saved: forget some first", maxSavedColumns)
	}
	err := tx.Exec(`DELETE FROM roster_columns`)
	for i := 0; err == nil && i < len(columns); i++ {
		err = tx.Exec(`INSERT INTO roster_columns (header, field) VALUES (?, ?)`, columns[i].Header, string(columns[i].Field))
	}
	return err
}

func (s *Service) checkCorrections(corrections []contacts.ColumnName) error {
	if len(corrections) > maxSavedColumns {
		return usererr.Invalid.Errorf("at most %d columns can be mapped: send fewer", maxSavedColumns)
	}
	mapped := slices.DeleteFunc(slices.Clone(corrections), func(c contacts.ColumnName) bool { return c.Field == "" })
	if err := (contacts.ReadOptions{Columns: mapped}).Check(); err != nil {
		return usererr.Invalid.Wrap(err)
	}
	for _, setting := range s.Settings.ReadOptions().Columns {
		for _, column := range mapped {
			if column.Field != setting.Field && setting.Matches(column.Header) {
				return usererr.Conflict.Errorf("the settings map the column %q to %q: change it there, in [roster.columns]",
					setting.Header, setting.Field)
			}
		}
	}
	for _, column := range mapped {
		if !utf8.ValidString(column.Header) || strings.ContainsFunc(column.Header, unicode.IsControl) {
			return usererr.Invalid.Errorf("the header %q is not one line of text: copy it from the preview", column.Header)
		}
	}
	return nil
}

// Correct previews an upload again with some of its columns mapped differently. With save, later imports use that
// mapping too, along with any earlier corrections of this upload.
func (s *Service) Correct(
	ctx context.Context, by auth.Actor, id string, corrections []contacts.ColumnName, save bool,
) (RosterUpload, error) {
	var all []contacts.ColumnName
	check := func(u *upload) error {
		if !u.CanCorrect {
			return usererr.Conflict.Errorf("this upload is %s, so its columns cannot be changed: "+
				"wait for its preview, or upload the file again", u.Stage)
		}
		all = overlay(u.Corrections, corrections)
		return s.checkCorrections(all)
	}
	if _, err := s.withUpload(by, id, check); err != nil {
		return RosterUpload{}, err
	}
	if save {
		if _, err := s.SaveColumns(ctx, by, all); err != nil {
			return RosterUpload{}, err
		}
	}
	return s.withUpload(by, id, func(u *upload) error {
		if err := check(u); err != nil {
			return err
		}
		if u.RosterUpload = (RosterUpload{ID: u.ID, Sync: u.Sync}); !save {
			u.Corrections = all
		}
		s.start(u, by, Previewing)
		return nil
	})
}
