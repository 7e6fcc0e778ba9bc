package api

import (
	"slices"

	"github.com/tocsin/tocsin/internal/auth"
)

// siteFiltered lists the operations that keep a site-limited token to its site. Every other operation is refused to
// such a token before its handler runs, so a new route is closed until it is added here.
var siteFiltered = []string{
	"listZones", "listTemplates",

	"getPushKey", "listDevices",
	"issueAlert", "previewAlert", "listAlerts", "getAlert", "updateAlert", "releaseAlert", "retractAlert", "resendAlert",
	"retryAlert", "getAlertReach", "previewRelease", "previewRetraction",
	"listReplies", "handleReply", "listAlertReplies", "listUnanswered", "listEvacuees",
	"testSpeakers", "getSpeakerTest",
	"registerScreen", "listScreens", "removeScreen",

	"submitDraft", "previewDraft", "listDrafts", "getDraft", "approveDraft", "rejectDraft", "cancelDraft",
	"listOffers", "acceptOffer", "dismissOffer", "listArrivals",
	"reportEnrollment", "listAppDevices", "approveAppDevice", "revokeAppDevice", "listPanicPresses", "acknowledgePanicPress",

	"planDrill", "recordDrill", "listDrills", "drillStatus", "getDrill",
	"changeDrill", "cancelDrill", "startDrill", "completeDrill",

	"searchPeople", "getPerson", "reportReach",
}

// checkSiteLimit refuses a site-limited actor an operation that does not filter by site.
func checkSiteLimit(by auth.Actor, operation string) error {
	if slices.Contains(siteFiltered, operation) {
		return nil
	}
	return by.Covers()
}
