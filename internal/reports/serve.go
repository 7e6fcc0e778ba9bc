package reports

import (
	"mime"
	"net/http"
	"time"
)

// downloadTimeout replaces a server's usual limit, since a large site's archive takes minutes to make.
const downloadTimeout = 30 * time.Minute

// Serve answers a request with the file as an attachment. After an error, abort
// the connection, so that half a file is not taken for all of it.
func (f File) Serve(w http.ResponseWriter) error {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(downloadTimeout)) // on failure, the usual timeout applies
	w.Header().Set("Content-Type", f.Type)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": f.Name}))
	return f.Write(w)
}
