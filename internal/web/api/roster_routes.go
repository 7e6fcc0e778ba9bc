package api

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/rosterimport"
)

const (
	// uploadTimeout replaces the server's deadlines, which are too short for a large file.
	uploadTimeout = 10 * time.Minute
	// uploadWait is well inside the server's write timeout.
	uploadWait = 25 * time.Second
)

// WaitParam delays the response until the upload's preview or import has finished.
type WaitParam struct {
	Wait bool `query:"wait" doc:"Answer once it is no longer previewing or applying, or after 25 seconds"`
}

// ApplyRoster confirms a previewed upload.
type ApplyRoster struct {
	Force bool `json:"force,omitempty" doc:"Apply it despite the preview's doubt"`
}

// RosterMapping maps some headers to fields.
type RosterMapping struct {
	Columns []contacts.ColumnName `json:"columns" doc:"An empty field takes a header's mapping away"`
}

// CorrectRoster changes how an upload's columns are read.
type CorrectRoster struct {
	RosterMapping
	Save bool `json:"save,omitempty" doc:"Use this mapping for later imports too"`
}

type correctRosterInput struct {
	PathID
	WaitParam
	Body CorrectRoster
}

type rosterMappingInput struct {
	Body RosterMapping
}

type rosterFileInput struct {
	WaitParam
	Sync bool `query:"sync" doc:"Also remove whoever is not in the file"`

	request *http.Request
	writer  http.ResponseWriter
}

// Resolve implements huma.Resolver. Huma itself would read the whole body into memory.
func (in *rosterFileInput) Resolve(ctx huma.Context) []error {
	in.request, in.writer = humago.Unwrap(ctx)
	return nil
}

type rosterUploadInput struct {
	PathID
	WaitParam
}

type applyRosterInput struct {
	PathID
	WaitParam
	Body *ApplyRoster
}

type rosterRoutes struct {
	*server
	rosters *rosterimport.Service
}

// RosterRoutes serves uploads and the watched file.
func RosterRoutes(service *rosterimport.Service) Routes {
	return func(s *server) {
		r := rosterRoutes{s, service}
		huma.Register(s.api, huma.Operation{
			OperationID:   "uploadRoster",
			Method:        http.MethodPost,
			Path:          Prefix + "/roster/uploads",
			Summary:       "Upload a roster file, and start its preview",
			DefaultStatus: http.StatusCreated,
		}, r.upload)
		// The body is described after registration, since Huma reads any body that it knows of.
		s.api.OpenAPI().Paths[Prefix+"/roster/uploads"].Post.RequestBody = &huma.RequestBody{
			Required: true,
			Content:  map[string]*huma.MediaType{"application/octet-stream": {Schema: &huma.Schema{Type: "string", Format: "binary"}}},
		}
		handle(s, endpoint{"getRosterUpload", "GET /roster/uploads/{id}", "See an upload's progress and preview", 0}, r.get)
		handle(s, endpoint{"applyRosterUpload", "POST /roster/uploads/{id}/apply", "Apply a previewed upload", 0}, r.apply)
		handle(s, endpoint{"correctRosterUpload", "POST /roster/uploads/{id}/columns", "Preview an upload with another mapping", 0},
			r.correct)
		handle(s, endpoint{"getRosterColumns", "GET /roster/columns", "See the site's mapping of columns", 0}, r.columns)
		handle(s, endpoint{"saveRosterColumns", "POST /roster/columns", "Change the saved mapping of columns", 0}, r.saveColumns)
		handle(s, endpoint{"discardRosterUpload", "DELETE /roster/uploads/{id}", "Discard an upload", 0}, r.discard)
		handle(s, endpoint{"getWatchedRoster", "GET /roster/watched", "See how the watched file stands", 0}, r.watched)
	}
}

func (r rosterRoutes) upload(ctx context.Context, in *rosterFileInput) (*response[rosterimport.RosterUpload], error) {
	by := ctx.Value(actorKey{}).(auth.Actor)
	upload, err := r.receive(by, in)
	if err == nil {
		upload, err = r.get(ctx, by, &rosterUploadInput{PathID{upload.ID}, in.WaitParam})
	}
	switch {
	case errors.Is(err, rosterimport.ErrTooLarge):
		return nil, newProblem(http.StatusRequestEntityTooLarge, err.Error())
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, os.ErrDeadlineExceeded):
		return nil, newProblem(http.StatusUnprocessableEntity, "the file did not arrive whole: send it again")
	case err != nil:
		return nil, r.problem(ctx, "uploadRoster", err)
	}
	return &response[rosterimport.RosterUpload]{upload}, nil
}

func (r rosterRoutes) receive(by auth.Actor, in *rosterFileInput) (rosterimport.RosterUpload, error) {
	if in.request.ContentLength > contacts.MaxRosterSize {
		return rosterimport.RosterUpload{}, rosterimport.ErrTooLarge
	}
	// If a deadline cannot be extended, the default one applies.
	deadlines := http.NewResponseController(in.writer)
	_ = deadlines.SetReadDeadline(time.Now().Add(uploadTimeout))
	_ = deadlines.SetWriteDeadline(time.Now().Add(uploadTimeout + 2*uploadWait))
	return r.rosters.Upload(by, in.request.Body, in.Sync)
}

func (r rosterRoutes) get(ctx context.Context, by auth.Actor, in *rosterUploadInput) (rosterimport.RosterUpload, error) {
	if !in.Wait {
		return r.rosters.Get(by, in.ID)
	}
	ctx, cancel := context.WithTimeout(ctx, uploadWait)
	defer cancel()
	return r.rosters.Wait(ctx, by, in.ID)
}

func (r rosterRoutes) apply(ctx context.Context, by auth.Actor, in *applyRosterInput) (rosterimport.RosterUpload, error) {
	if _, err := r.rosters.Apply(by, in.ID, in.Body != nil && in.Body.Force); err != nil {
		return rosterimport.RosterUpload{}, err
	}
	return r.get(ctx, by, &rosterUploadInput{in.PathID, in.WaitParam})
}

func (r rosterRoutes) correct(ctx context.Context, by auth.Actor, in *correctRosterInput) (rosterimport.RosterUpload, error) {
	if _, err := r.rosters.Correct(ctx, by, in.ID, in.Body.Columns, in.Body.Save); err != nil {
		return rosterimport.RosterUpload{}, err
	}
	return r.get(ctx, by, &rosterUploadInput{in.PathID, in.WaitParam})
}

func (r rosterRoutes) columns(_ context.Context, by auth.Actor, _ *struct{}) (rosterimport.RosterColumns, error) {
	return r.rosters.Columns(by)
}

func (r rosterRoutes) saveColumns(
	ctx context.Context, by auth.Actor, in *rosterMappingInput,
) (rosterimport.RosterColumns, error) {
	return r.rosters.SaveColumns(ctx, by, in.Body.Columns)
}

func (r rosterRoutes) discard(_ context.Context, by auth.Actor, in *PathID) (Empty, error) {
	return Empty{}, r.rosters.Discard(by, in.ID)
}

func (r rosterRoutes) watched(_ context.Context, by auth.Actor, _ *struct{}) (rosterimport.WatchedRoster, error) {
	return r.rosters.WatchStatus(by)
}
