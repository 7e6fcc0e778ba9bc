// Package auth knows who is asking and what they may do.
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
	deed  string
	roles []Role
	local bool
}

func permit(deed string, roles ...Role) Permission {
	return Permission{deed: deed, roles: roles}
}

// The permissions.
var (
	Read         = permit("read", Roles()...)
	IssueAction  = permit("issue an action or follow one up", Dispatch, Director)
	SendTemplate = permit("send a pre-scripted message", Dispatch, PIO, Director)
	Retract      = permit("retract an alert", Dispatch, PIO, Director)
	ReleaseHold  = permit("release a Hold", Dispatch, Director)
	GiveAllClear = permit("give the All Clear", Director)
	Draft        = permit("draft a message or edit a template", PIO, Director)
	Approve      = permit("approve a message, or send one that is not pre-scripted", Director)
	HandleReply  = permit("mark a request for help as handled", Dispatch, Director)
	AnswerAlarm  = permit("acknowledge an alarm", Dispatch, Director)
	StaffEOC     = permit("call out or staff the EOC", Dispatch, Director)
	CommandEOC   = permit("command the EOC", Director)
	KeepLog      = permit("write in the EOC's log", Dispatch, PIO, Director)
	MarkAway     = permit("mark somebody else as away", Dispatch, Director, Admin)
	PlanDrills   = permit("plan or record a drill", Dispatch, Director, Admin)
	KeepRecords  = permit("change an incident's records", Dispatch, Director)
	SeeSensitive = permit("see contact details or needs kept for responders", Dispatch, Director)
	LookUpPeople = permit("look people up", Dispatch, Director, Admin)
	TestSpeakers = permit("test the speakers", Dispatch, Director, Admin)
	AnswerOffer  = permit("accept or dismiss an offer", Dispatch, Director)
	SubmitCAP    = permit("submit a CAP alert", Dispatch, Director)
	Administer   = permit("change people or accounts", Admin)
)

// An Actor is whoever is asking.
type Actor struct {
	Name string
	Role Role
	// ContactID is who they are on the roster, if they are one person.
	ContactID string
	// InCommand is set while they hold the EOC Director's post, which carries the director's authority.
	InCommand bool
	// Site is where they are limited to, if they are. Being in command does not lift the limit.
	Site Site
}

// A Caller is an actor, with their name for one request.
type Caller struct {
	Actor
	Key idempotency.Key
}

// Operator is somebody at the server's command line, who can read the database anyway.
func Operator(login string) Actor {
	return Actor{Name: login + " (command line)", Role: Admin}
}

// May refuses unless the actor has the permission.
func (a Actor) May(p Permission) error {
	if slices.Contains(p.roles, a.Role) || a.InCommand && slices.Contains(p.roles, Director) {
		if p.local {
			return nil
		}
		return a.Covers()
	}
	allowed := make([]string, len(p.roles))
	for i, role := range p.roles {
		allowed[i] = string(role)
	}
	return usererr.Forbidden.Errorf("the %s role may not %s: ask somebody with the %s role",
		a.Role, p.deed, strings.Join(allowed, " or "))
}
