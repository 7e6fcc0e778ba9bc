package console

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

const maxForm = 64 << 10

// A page is one URL. Its forms post back to it and name an action in the field "do", so that after an error the page
// can be shown again with the input still in it.
type page struct {
	path       string
	permission auth.Permission
	show       func(*pageRequest) error
	actions    []formAction
}

// A formAction handles one of a page's forms.
type formAction struct {
	name       string
	permission auth.Permission
	// do returns where to redirect, or stay to show the page again with the form as posted.
	do func(*pageRequest) (nextPage, error)
}

// A nextPage is a path to redirect to, and a flash message to show there.
type nextPage struct {
	path, notice string
}

var stay nextPage

// A Route is a page, or one of its actions, and who may use it.
type Route struct {
	Path, Action string
	Permission   auth.Permission
}

// Routes returns everything that needs a session.
func (c *Console) Routes() []Route {
	return slices.Clone(c.routes)
}

func (c *Console) addPage(p page) {
	c.routes = append(c.routes, Route{Path: p.path, Permission: p.permission})
	for _, a := range p.actions {
		c.routes = append(c.routes, Route{Path: p.path, Action: a.name, Permission: a.permission})
	}
	c.mux.HandleFunc("GET "+p.path, c.requireSession(p.permission, p.get))
	if len(p.actions) > 0 {
		c.mux.HandleFunc("POST "+p.path, c.requireSession(p.permission, p.post))
	}
}

func (c *Console) requireSession(permission auth.Permission, serve func(*pageRequest) error) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		r := c.newPageRequest(w, req)
		err := r.loadSession()
		if usererr.ReasonOf(err) == usererr.Unauthenticated {
			r.redirectToSignIn()
			return
		}
		if err == nil {
			err = r.Actor.May(permission)
		}
		if err == nil {
			err = serve(r)
		}
		if err != nil {
			r.fail(err)
		}
	}
}

func (r *pageRequest) redirectToSignIn() {
	switch {
	case r.polling():
		r.w.WriteHeader(http.StatusUnauthorized)
	case r.Method == http.MethodGet:
		r.redirect(nextPage{path: "/sign-in?next=" + url.QueryEscape(r.URL.RequestURI())})
	default:
		notice := warning("You were signed out, so NOTHING was sent or changed.")
		r.redirect(nextPage{"/sign-in?next=" + url.QueryEscape(r.URL.RequestURI()), notice})
	}
}

func (p page) get(r *pageRequest) error {
	if r.etag = r.console.etag(); r.polling() && r.Header.Get("If-None-Match") == r.etag {
		r.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	if r.ParseForm() != nil {
		return usererr.Invalid.Errorf("this address is damaged: go back and try again")
	}
	return p.show(r)
}

func (p page) post(r *pageRequest) error {
	read := r.readForm
	if strings.HasPrefix(r.Header.Get("Content-Type"), "multipart/form-data") {
		read = r.readUpload
	}
	if err := read(); err != nil {
		return err
	}
	if err := r.checkCSRFToken(); err != nil {
		return err
	}
	i := slices.IndexFunc(p.actions, func(a formAction) bool { return a.name == r.Do() })
	if i < 0 {
		return usererr.Invalid.Errorf("the form did not say what to do, so nothing was done: press one of its buttons")
	}
	if err := r.Actor.May(p.actions[i].permission); err != nil {
		return err
	}
	to, err := p.actions[i].do(r)
	if userErr, ok := errors.AsType[*usererr.Error](err); ok && userErr.Reason != usererr.Forbidden {
		r.userErr = userErr
	} else if err != nil {
		return err
	} else if to != stay {
		r.redirect(to)
		return nil
	}
	return p.show(r)
}

// withID adapts a handler that needs an id. The id is the path value with this name, or else the form field.
func withID[ID ~int64](name string, do func(*pageRequest, ID) (nextPage, error)) func(*pageRequest) (nextPage, error) {
	return func(r *pageRequest) (nextPage, error) {
		id, err := parseID[ID]("number", cmp.Or(r.PathValue(name), r.Value(name)))
		if err != nil {
			return stay, err
		}
		return do(r, id)
	}
}

// previewOnly is an action that changes nothing and shows the page again.
func previewOnly(*pageRequest) (nextPage, error) {
	return stay, nil
}

func (c *Console) notFound(w http.ResponseWriter, req *http.Request) {
	r := c.newPageRequest(w, req)
	_ = r.loadSession() // a signed-out user gets the same page without the navigation
	r.fail(usererr.NotFound.Errorf("there is no page at this address"))
}
