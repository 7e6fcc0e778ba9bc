// Package auth defines roles, permissions and per-site limits, and manages API tokens and signed links. Passwords and
// sessions are in package accounts.
package auth

import (
	"slices"
	"strings"

	"github.com/tocsin/tocsin/internal/platform/idempotency"
	"github.com/tocsin/tocsin/internal/platform/usererr"
)

// A Role is a job, with the permissions that it needs.
type Role string

// The roles.
const (
	Dispatch Role = "dispatch"
	PIO      Role = "pio"
	Director Role = "director"
	Admin    Role = "admin"
	Viewer   Role = "viewer"
)

// Roles returns every role.
func Roles() []Role {
	return []Role{Dispatch, PIO, Director, Admin, Viewer}
}

// ParseRole reads a role's name in any case.
func ParseRole(name string) (Role, error) {
	role := Role(strings.ToLower(strings.TrimSpace(name)))
	if !slices.Contains(Roles(), role) {
		return "", usererr.Invalid.Errorf("%q is not a role: use dispatch, pio, director, admin or viewer", name)
	}
	return role, nil
}

// A Permission is something that some roles may do.
type Permission struct {
	description string
	roles       []Role
	siteScoped  bool
}

func newPermission(description string, roles ...Role) Permission {
	return Permission{description: description, roles: roles}
}

// The permissions.
var (
	Read             = newPermission("read", Roles()...)
	IssueAction      = newPermission("issue an action or follow one up", Dispatch, Director)
	SendTemplate     = newPermission("send a pre-scripted message", Dispatch, PIO, Director)
	Retract          = newPermission("retract an alert", Dispatch, PIO, Director)
	ReleaseHold      = newPermission("release a Hold", Dispatch, Director)
	GiveAllClear     = newPermission("give the All Clear", Director)
	Draft            = newPermission("draft a message or edit a template", PIO, Director)
	Approve          = newPermission("approve a message, or send one that is not pre-scripted", Director)
	HandleReply      = newPermission("mark a request for help as handled", Dispatch, Director)
	AcknowledgeAlarm = newPermission("acknowledge an alarm", Dispatch, Director)
	StaffEOC         = newPermission("call out or staff the EOC", Dispatch, Director)
	CommandEOC       = newPermission("command the EOC", Director)
	WriteEOCLog      = newPermission("write in the EOC's log", Dispatch, PIO, Director)
	MarkAway         = newPermission("mark somebody else as away", Dispatch, Director, Admin)
	PlanDrills       = newPermission("plan or record a drill", Dispatch, Director, Admin)
	EditRecords      = newPermission("change an incident's records", Dispatch, Director)
	SeeSensitive     = newPermission("see contact details or needs kept for responders", Dispatch, Director)
	LookUpPeople     = newPermission("look people up", Dispatch, Director, Admin)
	RevokeDevice     = newPermission("revoke a device", Dispatch, Director, Admin)
	TestSpeakers     = newPermission("test the speakers", Dispatch, Director, Admin)
	AnswerOffer      = newPermission("accept or dismiss an offer", Dispatch, Director)
	SubmitCAP        = newPermission("submit a CAP alert", Dispatch, Director)
	Administer       = newPermission("change people or accounts", Admin)
)

// An Actor is the authenticated user or token that makes a request.
type Actor struct {
	Name string
	Role Role
	// ContactID is who they are on the roster, if they are one person.
	ContactID string
	// InCommand is set while they hold the EOC Director position, which carries the director's authority.
	InCommand bool
	// Site is the site that they are limited to, if any. Being in command does not lift the limit.
	Site Site
}

// A Caller is an actor together with the idempotency key of one request.
type Caller struct {
	Actor
	Key idempotency.Key
}

// Operator returns the actor for somebody at the server's command line. It is an admin, since they can read the
// database anyway.
func Operator(login string) Actor {
	return Actor{Name: login + " (command line)", Role: Admin}
}

// May returns an error unless the actor has the permission.
func (a Actor) May(p Permission) error {
	if slices.Contains(p.roles, a.Role) || a.InCommand && slices.Contains(p.roles, Director) {
		if p.siteScoped {
			return nil
		}
		return a.Covers()
	}
	allowed := make([]string, len(p.roles))
	for i, role := range p.roles {
		allowed[i] = string(role)
	}
	return usererr.Forbidden.Errorf("the %s role may not %s: ask somebody with the %s role",
		a.Role, p.description, strings.Join(allowed, " or "))
}
