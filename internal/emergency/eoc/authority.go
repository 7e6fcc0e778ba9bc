package eoc

import (
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
	"github.com/tocsin/tocsin/internal/platform/db"
	"github.com/tocsin/tocsin/internal/platform/usererr"
	"github.com/tocsin/tocsin/protocols"
)

// InCommand returns the ids of the people to whom WithDirectorAuthority now gives the director's authority.
func InCommand(r db.Reader) ([]string, error) {
	callout, err := openCallout(r)
	if callout == nil || callout.Drill {
		return nil, err
	}
	return contactSet{}.with(callout.post(DirectorPost).Holder(), callout.Designee), nil
}

// checkMayAppoint lets only a director, or whoever holds the Director's post, give it to somebody outside its line.
// Otherwise two people could give each other an authority that neither has.
func (c *Callout) checkMayAppoint(by auth.Actor, to string) error {
	post := c.post(DirectorPost)
	if post == nil || post.Search == nil || post.Search.Find(to).ID != "" {
		return nil
	}
	if by.Role == auth.Director || by.ContactID != "" && by.ContactID == post.Holder() {
		return nil
	}
	return usererr.Forbidden.Errorf("%q is not in the line for %s, so only its holder or an account with the director role can "+
		"give them the post: choose somebody in the line, or ask a director", to, post.Title)
}

// dropOutsider takes a former Director out of the search if only a transfer had put them in it. Otherwise they could
// take the post again just by accepting.
func (r *runner) dropOutsider(post *Post, former string) {
	listsThem := func(p config.Position) bool { return p.ID == DirectorPost && slices.Contains(p.Line, former) }
	if post.ID == DirectorPost && !slices.ContainsFunc(r.Config.EOC.Positions, listsThem) {
		post.Search.Line = slices.DeleteFunc(post.Search.Line, func(c protocols.Candidate) bool { return c.ID == former })
	}
}
