package contacts

import (
	"cmp"
	"slices"
	"sync"

	"github.com/tocsin/tocsin/internal/format/spreadsheet"
)

// A group of rows ends at either limit.
const maxGroupRows, maxGroupBytes = 512, 1 << 20

// An adultReader adds the adults in one file's rows to an index. Nothing can be imported until it is done, so it parses
// each group of rows in a goroutine while the next are read. The groups are added in order.
type adultReader struct {
	index   *adultIndex
	context *rowContext
	rows    []spreadsheet.Row
	size    int
	parsing []*adultGroup
}

// An adultGroup is the index of one group of rows.
type adultGroup struct {
	adultIndex
	parsed sync.WaitGroup
}

func (r *adultReader) add(row spreadsheet.Row) error {
	const maxParsing = 4
	row.Cells = slices.Clone(row.Cells)
	for _, cell := range row.Cells {
		r.size += len(cell)
	}
	if r.rows = append(r.rows, row); len(r.rows) < maxGroupRows && r.size < maxGroupBytes {
		return nil
	}
	r.startGroup()
	return r.collect(maxParsing)
}

// finish must be called even after an error, so that no goroutine is left running.
func (r *adultReader) finish() error {
	r.startGroup()
	return r.collect(0)
}

func (r *adultReader) startGroup() {
	group, rows := &adultGroup{adultIndex: adultIndex{seed: r.index.seed}}, r.rows
	r.parsing, r.rows, r.size = append(r.parsing, group), nil, 0
	group.parsed.Go(func() {
		var adults []adult
		for _, row := range rows {
			p := rowParser{row: row, rowContext: r.context}
			adults = p.readAdults(adults[:0])
			student := p.studentKey()
			for i := range adults {
				group.add(&adults[i], student)
			}
		}
	})
}

// collect adds the oldest groups to the index, until only so many are left.
func (r *adultReader) collect(leave int) (err error) {
	for ; len(r.parsing) > leave; r.parsing = slices.Delete(r.parsing, 0, 1) {
		r.parsing[0].parsed.Wait()
		err = cmp.Or(err, r.index.extend(&r.parsing[0].adultIndex))
	}
	return err
}

// studentKey tells the row's student from others. It is empty in a file of adults alone.
func (p *rowParser) studentKey() string {
	student := p.key()
	if student != "" || p.layout.adultsOnly {
		return student
	}
	for _, c := range p.layout.columns {
		if c.field.mask() == nameBit {
			student += matchKey(p.cell(c))
		}
	}
	return cmp.Or(student, "?")
}
