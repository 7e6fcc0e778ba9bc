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

// A page is one URL. Its forms post back to it and name an action in the field
// "do", so that a refusal can redraw the page with what was typed still there.
type page struct {
	path       string
	permission auth.Permission
	draw       func(*visit) error
	actions    []action
}

// An action is something that a page's form does.
type action struct {
	name       string
	permission auth.Permission
	// do returns where to go next, or stay to draw the page again with the form as posted.
	do func(*visit) (next, error)
}

// next is a path, and what to say on arriving there.
type next struct {
	path, notice string
}

var stay next

// A Route is a page, or one of its actions, and who may use it.
type Route struct {
	Path, Action string
	Permission   auth.Permission
}

// Routes returns everything that needs a session.
func (c *Console) Routes() []Route {
	return slices.Clone(c.routes)
}

func (c *Console) add(p page) {
	c.routes = append(c.routes, Route{Path: p.path, Permission: p.permission})
	for _, a := range p.actions {
		c.routes = append(c.routes, Route{Path: p.path, Action: a.name, Permission: a.permission})
	}
	c.mux.HandleFunc("GET "+p.path, c.signedIn(p.permission, p.get))
	if len(p.actions) > 0 {
		c.mux.HandleFunc("POST "+p.path, c.signedIn(p.permission, p.post))
	}
}

func (c *Console) signedIn(permission auth.Permission, serve func(*visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := c.newVisit(w, r)
		err := v.resume()
		if usererr.ReasonOf(err) == usererr.Anonymous {
			v.sendToSignIn()
			return
		}
		if err == nil {
			err = v.Actor.May(permission)
		}
		if err == nil {
			err = serve(v)
		}
		if err != nil {
			v.fail(err)
		}
	}
}

func (v *visit) sendToSignIn() {
	switch {
	case v.polling():
		v.w.WriteHeader(http.StatusUnauthorized)
	case v.Method == http.MethodGet:
		v.redirect(next{path: "/sign-in?next=" + url.QueryEscape(v.URL.RequestURI())})
	default:
		notice := warning("You were signed out, so NOTHING was sent or changed.")
		v.redirect(next{"/sign-in?next=" + url.QueryEscape(v.URL.RequestURI()), notice})
	}
}

func (p page) get(v *visit) error {
	if v.version = v.console.version(); v.polling() && v.Header.Get("If-None-Match") == v.version {
		v.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	if v.ParseForm() != nil {
		return usererr.Invalid.Errorf("this address is damaged: go back and try again")
	}
	return p.draw(v)
}

func (p page) post(v *visit) error {
	read := v.readForm
	if strings.HasPrefix(v.Header.Get("Content-Type"), "multipart/form-data") {
		read = v.readUpload
	}
	if err := read(); err != nil {
		return err
	}
	if err := v.checkToken(); err != nil {
		return err
	}
	i := slices.IndexFunc(p.actions, func(a action) bool { return a.name == v.Do() })
	if i < 0 {
		return usererr.Invalid.Errorf("the form did not say what to do, so nothing was done: press one of its buttons")
	}
	if err := v.Actor.May(p.actions[i].permission); err != nil {
		return err
	}
	to, err := p.actions[i].do(v)
	if refused, ok := errors.AsType[*usererr.Error](err); ok && refused.Reason != usererr.Forbidden {
		v.refused = refused
	} else if err != nil {
		return err
	} else if to != stay {
		v.redirect(to)
		return nil
	}
	return p.draw(v)
}

// onNumbered makes an action of one that needs an id: the one in the path, if name is "id", or else a field.
func onNumbered[ID ~int64](name string, do func(*visit, ID) (next, error)) func(*visit) (next, error) {
	return func(v *visit) (next, error) {
		id, err := parseID[ID]("number", cmp.Or(v.PathValue(name), v.Value(name)))
		if err != nil {
			return stay, err
		}
		return do(v, id)
	}
}

// redraw is an action that only shows the page again, for a preview.
func redraw(*visit) (next, error) {
	return stay, nil
}

func (c *Console) notFound(w http.ResponseWriter, r *http.Request) {
	v := c.newVisit(w, r)
	_ = v.resume() // the page is the same for a stranger, less the navigation
	v.fail(usererr.Unknown.Errorf("there is no page at this address"))
}
