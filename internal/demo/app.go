package demo

import (
	"context"
	"slices"

	"github.com/tocsin/tocsin/contacts"
	"github.com/tocsin/tocsin/internal/people/enrollment"
)

// appLink returns a link that enrolls a browser as a teacher in the Science Building, as if they had used single sign-on.
func (d *demo) appLink(ctx context.Context) (string, error) {
	teacher := d.people[slices.IndexFunc(d.people, func(p contacts.Person) bool {
		return p.Language == "en" && slices.Contains(p.Zones, "science") && slices.Contains(p.Groups, "faculty")
	})]
	code, err := d.daemon.Enrollment.Invite(ctx, teacher.ID, enrollment.SingleSignOn)
	return code.Page(teacher.Language), err
}
