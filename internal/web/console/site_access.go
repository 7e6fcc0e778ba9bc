package console

import "github.com/tocsin/tocsin/internal/auth"

// atSite holds permissions in the form that an account limited to a site can have. A page or action that asks
// for one of these must keep that account to its site. One that asks for the plain permission is closed to it.
var atSite = struct {
	Read, IssueAction, ReleaseHold, Retract, HandleReply, SendTemplate, Approve auth.Permission
	AnswerOffer, PlanDrills, LookUpPeople, SeeSensitive, Administer             auth.Permission
}{
	Read:         auth.Read.AtOwnSite(),
	IssueAction:  auth.IssueAction.AtOwnSite(),
	ReleaseHold:  auth.ReleaseHold.AtOwnSite(),
	Retract:      auth.Retract.AtOwnSite(),
	HandleReply:  auth.HandleReply.AtOwnSite(),
	SendTemplate: auth.SendTemplate.AtOwnSite(),
	Approve:      auth.Approve.AtOwnSite(),
	AnswerOffer:  auth.AnswerOffer.AtOwnSite(),
	PlanDrills:   auth.PlanDrills.AtOwnSite(),
	LookUpPeople: auth.LookUpPeople.AtOwnSite(),
	SeeSensitive: auth.SeeSensitive.AtOwnSite(),
	Administer:   auth.Administer.AtOwnSite(),
}
