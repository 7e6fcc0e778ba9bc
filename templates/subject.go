package templates

import "github.com/tocsin/tocsin/protocols"

// Subject names what an alert is about, in a language or else in English: the
// actions of its chain or, for an advisory, the title of its template.
func (l *Library) Subject(language string, chain protocols.Chain, template string) string {
	c := composer{draft: Draft{Chain: chain, Template: template}, catalog: l.catalogs[0]}
	for _, cat := range l.catalogs {
		if cat.language == language {
			c.catalog = cat
		}
	}
	return c.subject().Value
}
