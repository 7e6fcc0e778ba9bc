package twilio

import (
	"net/url"
	"slices"
	"strings"
)

// standardKeywords are those that Twilio answers by itself, when one is the whole text.
var standardKeywords = strings.Fields("STOP STOPALL UNSUBSCRIBE CANCEL END QUIT REVOKE OPTOUT START UNSTOP YES HELP INFO")

// answeredByTwilio reports whether Twilio, or a toll-free number's carrier, replies to an incoming text by itself.
func answeredByTwilio(form url.Values) bool {
	advancedOptOut := form.Get("OptOutType") != ""
	if shortCodePattern.MatchString(form.Get("To")) { // only a Messaging Service answers for a short code
		return advancedOptOut && form.Get("MessagingServiceSid") != ""
	}
	return advancedOptOut || slices.Contains(standardKeywords, strings.ToUpper(strings.TrimSpace(form.Get("Body"))))
}
