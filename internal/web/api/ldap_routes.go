package api

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/ldapsync"
)

// RunLDAPSync is a request to sync now.
type RunLDAPSync struct {
	Confirm string `json:"confirm,omitempty" maxLength:"64" doc:"A preview's confirmation, to apply it despite its guard_warning"`
}

// SlowRequest is the input of an operation that may take longer than the server's deadlines allow.
type SlowRequest struct {
	writer http.ResponseWriter
}

// Resolve implements huma.Resolver.
func (in *SlowRequest) Resolve(ctx huma.Context) []error {
	_, in.writer = humago.Unwrap(ctx)
	return nil
}

// allow extends the deadlines. If it cannot, the default ones apply.
func (in *SlowRequest) allow(d time.Duration) {
	deadlines := http.NewResponseController(in.writer)
	_ = deadlines.SetReadDeadline(time.Now().Add(d))
	_ = deadlines.SetWriteDeadline(time.Now().Add(d))
}

type ldapSyncInput struct {
	SlowRequest
	Body *RunLDAPSync
}

type ldapRoutes struct {
	service *ldapsync.Service
}

// LDAPRoutes serves directory sync.
func LDAPRoutes(service *ldapsync.Service) Routes {
	return func(s *server) {
		r := ldapRoutes{service}
		handle(s, endpoint{"getLDAPSync", "GET /roster/ldap", "See the last directory sync and the next", 0}, r.status)
		handle(s, endpoint{"previewLDAPSync", "POST /roster/ldap/preview", "See what a directory sync would change", 0}, r.preview)
		handle(s, endpoint{"runLDAPSync", "POST /roster/ldap/sync", "Sync with the directory now", 0}, r.sync)
	}
}

func (r ldapRoutes) status(_ context.Context, by auth.Actor, _ *struct{}) (ldapsync.LDAPStatus, error) {
	return r.service.Status(by)
}

func (r ldapRoutes) preview(ctx context.Context, by auth.Actor, in *SlowRequest) (ldapsync.LDAPResult, error) {
	in.allow(ldapsync.LongestRun)
	return r.service.Preview(ctx, by)
}

func (r ldapRoutes) sync(ctx context.Context, by auth.Actor, in *ldapSyncInput) (ldapsync.LDAPResult, error) {
	in.allow(ldapsync.LongestRun)
	var approval ldapsync.Approval
	if in.Body != nil {
		approval.Confirmation = in.Body.Confirm
	}
	return r.service.Sync(ctx, by, approval)
}
