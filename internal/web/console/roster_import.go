package console

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

type importView struct {
	// Watched has no File unless one is watched.
	Watched rosterimport.WatchedRoster
	Mapping rosterimport.RosterColumns
	MaxMiB  int
}

func (p peoplePages) showImport(r *pageRequest) error {
	watched, err := p.rosters.WatchStatus(r.Actor)
	if err != nil && usererr.ReasonOf(err) == 0 {
		return err
	}
	mapping, err := p.rosters.Columns(r.Actor)
	if err != nil {
		return err
	}
	return render(r, "import", importView{watched, mapping, contacts.MaxRosterSize >> 20})
}

func (p peoplePages) upload(r *pageRequest) (nextPage, error) {
	if r.file == nil {
		return stay, usererr.Invalid.Errorf("the form has no file: choose one")
	}
	r.extendDeadlines()
	upload, err := p.rosters.UploadFiles(r.Actor, r.nextFile, r.Has("sync", "1"))
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = usererr.Invalid.Errorf("the file did not arrive whole: send it again")
	}
	return nextPage{path: "/people/import/" + upload.ID}, err
}

func (p peoplePages) forgetColumn(r *pageRequest) (nextPage, error) {
	_, err := p.rosters.SaveColumns(r.Context(), r.Actor, []contacts.ColumnName{{Header: r.Value("header")}})
	return r.reload("The column's mapping is forgotten."), err
}

type uploadView struct {
	rosterimport.RosterUpload
	Files []fileForm
}

// A fileForm has the columns of one file. Unread holds those that are not read and do not look like addresses.
type fileForm struct {
	contacts.FileColumns
	Shown, Unread []columnForm
}

type columnForm struct {
	contacts.ColumnUse
	// Input is the name of the column's menu, and Choices its fields. Both are empty if the column cannot be mapped.
	Input      string
	Choices    []contacts.Field
	InSettings bool
}

func (p peoplePages) loadUpload(r *pageRequest) (uploadView, error) {
	upload, err := p.rosters.Get(r.Actor, r.PathValue("upload"))
	view := uploadView{RosterUpload: upload}
	settings, fields := p.rosters.Settings.ReadOptions().Columns, contacts.Fields()
	for i, file := range upload.Columns.Files {
		form := fileForm{FileColumns: file}
		for _, use := range file.Columns {
			column := columnForm{ColumnUse: use}
			column.InSettings = use.Mapped != "" &&
				slices.ContainsFunc(settings, func(c contacts.ColumnName) bool { return c.Matches(use.Header) })
			if upload.CanCorrect && file.ListsPeople() && use.Header != "" && !column.InSettings {
				column.Input, column.Choices = fmt.Sprintf("column-%d-%s", i, use.Letters), fields
			}
			if use.ReadAs == "" && use.LooksLike == "" && use.Mapped == "" && upload.Stage != rosterimport.Failed {
				form.Unread = append(form.Unread, column)
			} else {
				form.Shown = append(form.Shown, column)
			}
		}
		view.Files = append(view.Files, form)
	}
	return view, err
}

func (p peoplePages) showUpload(r *pageRequest) error {
	view, err := p.loadUpload(r)
	if err != nil {
		return err
	}
	r.etag = "" // an upload's progress is not in the database
	return render(r, "upload", view)
}

// correctColumns previews the upload again with the menus that were changed.
func (p peoplePages) correctColumns(r *pageRequest) (nextPage, error) {
	view, err := p.loadUpload(r)
	if err != nil {
		return stay, err
	}
	var corrections []contacts.ColumnName
	for _, file := range view.Files {
		for _, column := range slices.Concat(file.Shown, file.Unread) {
			if field := contacts.Field(r.Value(column.Input)); r.PostForm.Has(column.Input) && field != column.Mapped {
				corrections = append(corrections, contacts.ColumnName{Header: column.Header, Field: field})
			}
		}
	}
	save, notice := r.Has("save", "1"), ""
	if save {
		notice = "The mapping is saved for later imports."
	}
	_, err = p.rosters.Correct(r.Context(), r.Actor, view.ID, corrections, save)
	return r.reload(notice), err
}

func (p peoplePages) apply(r *pageRequest) (nextPage, error) {
	_, err := p.rosters.Apply(r.Actor, r.PathValue("upload"), r.Has("force", "1"))
	return r.reload(""), err
}

func (p peoplePages) discard(r *pageRequest) (nextPage, error) {
	return nextPage{"/people/import", "Discarded: nothing was changed."}, p.rosters.Discard(r.Actor, r.PathValue("upload"))
}
