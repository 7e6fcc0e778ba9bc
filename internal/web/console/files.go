package console

import (
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/internal/reports"
)

// transferTime is how long a file may take to arrive, far longer than a page is allowed.
const transferTime = 15 * time.Minute

// readUpload reads a form's fields up to its file, which is left to be streamed once the token has been checked.
func (v *visit) readUpload() error {
	const mostFields = 16
	v.PostForm = url.Values{}
	parts, err := v.MultipartReader()
	for i := 0; err == nil && i < mostFields; i++ {
		part, err := parts.NextPart()
		if err != nil {
			break
		}
		if part.FileName() != "" {
			v.file = part
			return nil
		}
		value, _ := io.ReadAll(io.LimitReader(part, maxForm/mostFields)) // the next part fails if this did
		v.PostForm.Add(part.FormName(), string(value))
	}
	return usererr.Invalid.Errorf("the form has no file: go back and choose one")
}

func (v *visit) allowTransfer() {
	deadlines := http.NewResponseController(v.w)
	// If these fail, the usual limits stand.
	_ = deadlines.SetReadDeadline(time.Now().Add(transferTime))
	_ = deadlines.SetWriteDeadline(time.Now().Add(transferTime))
}

func (v *visit) download(file reports.File, err error) error {
	if err != nil {
		return err
	}
	if err := file.Serve(v.w); err != nil {
		v.console.Log.Error("a download failed", "page", v.Pattern, "error", err)
		panic(http.ErrAbortHandler)
	}
	return nil
}
