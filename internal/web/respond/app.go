package respond

import (
	"net/http"

	"github.com/tocsin/tocsin/internal/people/enrollment"
)

// withApp offers the app on an alert's page, if its link can enroll a device.
func (p *Handler) withApp(r linkRequest, view page) page {
	if p.Enrollment == nil {
		return view
	}
	usable, err := p.Enrollment.LinkCanEnroll(p.DB, r.delivery)
	if err != nil { // the instruction matters more than the offer
		p.Log.Error("cannot tell whether a link can enroll a device", "error", err)
	}
	view.AppPath, view.MayEnroll = enrollment.Path, usable
	return view
}

// enroll sends the browser to the app, with a code if the link can still enroll a device.
func (p *Handler) enroll(r linkRequest) (page, error) {
	view := page{Status: http.StatusSeeOther, Text: r.text, redirect: enrollment.Path}
	if p.Enrollment == nil {
		return page{Status: http.StatusNotFound, Text: r.text, Notice: r.text.Unknown}, nil
	}
	code, err := p.Enrollment.InviteByLink(r.Context(), r.delivery)
	if code != "" {
		view.redirect = code.Page(r.text.Language)
	}
	return view, err
}
