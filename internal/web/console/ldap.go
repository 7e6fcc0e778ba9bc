package console

import (
	"net/http"
	"time"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/people/ldapsync"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

type ldapPages struct {
	service *ldapsync.Service
}

// LDAP adds the page for directory sync.
func LDAP(service *ldapsync.Service) Feature {
	return func(c *Console) {
		p := ldapPages{service}
		c.addPage(page{"/people/ldap", auth.Administer, p.show, []formAction{
			{"preview", auth.Administer, previewOnly},
			{"sync", auth.Administer, p.sync},
		}})
	}
}

type ldapView struct {
	// Status has no URL unless directory sync is set up.
	Status  ldapsync.LDAPStatus
	Preview *ldapsync.LDAPResult
}

func (p ldapPages) show(r *pageRequest) (err error) {
	var view ldapView
	if r.Do() == "preview" {
		allowForSync(r)
		preview, err := p.service.Preview(r.Context(), r.Actor)
		switch {
		case err == nil:
			view.Preview = &preview
		case usererr.ReasonOf(err) == 0:
			return err
		default:
			r.userErr = &usererr.Error{Reason: usererr.ReasonOf(err), Message: err.Error()}
		}
	}
	if view.Status, err = p.service.Status(r.Actor); err != nil && usererr.ReasonOf(err) != usererr.NotFound {
		return err
	}
	return render(r, "ldap", view)
}

func (p ldapPages) sync(r *pageRequest) (nextPage, error) {
	allowForSync(r)
	result, err := p.service.Sync(r.Context(), r.Actor, ldapsync.Approval{Confirmation: r.Value("confirm")})
	return r.reload("The sync is done: " + result.Report().String() + "."), err
}

// allowForSync extends the server's deadlines. If it cannot, the default ones apply.
func allowForSync(r *pageRequest) {
	deadlines, until := http.NewResponseController(r.w), time.Now().Add(ldapsync.LongestRun)
	_ = deadlines.SetReadDeadline(until)
	_ = deadlines.SetWriteDeadline(until)
}
