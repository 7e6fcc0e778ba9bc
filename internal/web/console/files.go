package console

import (
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports"
)

// uploadTimeout is how long a file may take to arrive. It is far longer than the timeout for a page.
const uploadTimeout = 15 * time.Minute

// readUpload reads a form's fields up to its file, which is left to be streamed once the token has been checked.
func (r *pageRequest) readUpload() error {
	const maxFields = 16
	r.PostForm = url.Values{}
	parts, err := r.MultipartReader()
	for i := 0; err == nil && i < maxFields; i++ {
		part, err := parts.NextPart()
		if err != nil {
			break
		}
		if part.FileName() != "" {
			r.file, r.laterParts = part, parts
			return nil
		}
		value, _ := io.ReadAll(io.LimitReader(part, maxForm/maxFields)) // the next part fails if this did
		r.PostForm.Add(part.FormName(), string(value))
	}
	return usererr.Invalid.Errorf("the form has no file: go back and choose one")
}

// nextFile returns each file of an upload form in turn, and then io.EOF.
func (r *pageRequest) nextFile() (name string, content io.Reader, err error) {
	part := r.file
	for r.file = nil; part == nil || part.FileName() == ""; {
		part, err = r.laterParts.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF means that the form was cut off
			return "", nil, io.EOF
		case err != nil:
			return "", nil, io.ErrUnexpectedEOF
		}
	}
	return part.FileName(), part, nil
}

func (r *pageRequest) extendDeadlines() {
	deadlines := http.NewResponseController(r.w)
	// If these fail, the default deadlines apply.
	_ = deadlines.SetReadDeadline(time.Now().Add(uploadTimeout))
	_ = deadlines.SetWriteDeadline(time.Now().Add(uploadTimeout))
}

func (r *pageRequest) download(file reports.File, err error) error {
	if err != nil {
		return err
	}
	if err := file.Serve(r.w); err != nil {
		r.console.Log.Error("a download failed", "page", r.Pattern, "error", err)
		panic(http.ErrAbortHandler)
	}
	return nil
}
