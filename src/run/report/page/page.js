// Shows the data that page.c appends. All text goes in as textContent, so none is read as markup.
'use strict';

/**
 * @typedef {{name: string, dashed: boolean, time: Float64Array, value: Float32Array,
 *            reading: Float32Array}} Curve - `reading` has the values at the instants that all curves share
 * @typedef {{label: string, curves: Curve[]}} Panel
 * @typedef {[order: number, amplitude: ?number, sources: string]} Bar
 * @typedef {{signal: string, unit: string, label: string, frequency: number, log: boolean,
 *            min: number, max: number, bars: Bar[], peaks: Bar[]}} Spectrum
 * @typedef {[from: number, to: number]} Span
 */

const COLOURS = ['#0072B2', '#D55E00', '#009E73', '#CC79A7', '#E69F00', '#56B4E9']; // as in style.gp

/** @type {(id: string) => HTMLElement} */
const byId = id => document.getElementById(id);

/** @type {(parent: HTMLElement, tag: string, properties?: Object) => HTMLElement} */
function add(parent, tag, properties) {
  parent.closest('section')?.removeAttribute('hidden');
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

/** @type {(value: ?number, digits: number) => string} */
function format(value, digits) {
  const rounded = Number((value ?? NaN).toPrecision(digits));
  const size = Math.abs(rounded);
  return size && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}

/** @type {(base64: string) => ArrayBuffer} */
function decode(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes.buffer;
}

/** The reverse of put_times in page.c. @type {(block: string) => Float64Array} */
function readTimes(block) {
  const fields = block.split(' ');
  const [count, start, step] = fields.slice(0, 3).map(Number);
  const steps = fields[3] ? new Uint32Array(decode(fields[3])) : null;
  return new Float64Array(count).map((_, i) => start + step * (steps ? steps[i] : i));
}

/**
 * Takes the next three blocks of put_section. What is drawn is the rows merged with the envelope.
 * @type {(blocks: string[], instants: Float64Array) => Partial<Curve>}
 */
function readCurve(blocks, instants) {
  const reading = new Float32Array(decode(blocks.shift()));
  const peakTime = readTimes(blocks.shift());
  const peak = new Float32Array(decode(blocks.shift()));
  const time = new Float64Array(reading.length + peak.length);
  const value = new Float32Array(time.length);
  for (let i = 0, row = 0; i < time.length; i++) {
    const isRow = row < reading.length && !(peakTime[i - row] < instants[row]);
    time[i] = isRow ? instants[row] : peakTime[i - row];
    value[i] = isRow ? reading[row++] : peak[i - row];
  }
  return {time, value, reading};
}

/** The first index whose time is not before `t`. @type {(time: Float64Array, t: number) => number} */
function search(time, t) {
  let [low, high] = [0, time.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (time[middle] < t) low = middle + 1; else high = middle;
  }
  return low;
}

/**
 * The indices to draw: in each pixel's column the first, least, greatest and last point. They give
 * the same picture as all the points, in a small part of the time.
 * @type {(curve: Curve, span: Span, pixels: number) => number[]}
 */
function pointsInView({time, value}, [from, to], pixels) {
  const end = Math.min(search(time, to) + 1, time.length);
  const column = i => Math.floor((time[i] - from) / (to - from) * pixels);
  const kept = [];
  for (let i = Math.max(search(time, from) - 1, 0); i < end;) {
    const [first, here] = [i, column(i)];
    let [low, high] = [i, i];
    for (i++; i < end && column(i) === here; i++) {
      if (value[i] < value[low] || !isFinite(value[low])) low = i;
      if (value[i] > value[high] || !isFinite(value[high])) high = i;
    }
    kept.push(...new Set([first, Math.min(low, high), Math.max(low, high), i - 1]));
  }
  return kept;
}

/**
 * A row for each point. dygraphs draws across null, and leaves a gap at NaN. Two empty rows tell it
 * how far a double-click zooms out.
 * @type {(curves: Curve[], span: Span, whole: Span) => Array<Array<?number>>}
 */
function rowsInView(curves, span, whole) {
  const emptyRow = t => [t, ...curves.map(() => null)];
  const rows = whole.map(emptyRow);
  curves.forEach((curve, c) => {
    for (const i of pointsInView(curve, span, Math.min(innerWidth, 1300))) {
      const row = emptyRow(curve.time[i]);
      row[c + 1] = isFinite(curve.value[i]) ? curve.value[i] : NaN;
      rows.push(row);
    }
  });
  return rows.sort((a, b) => a[0] - b[0]);
}

/** @type {(parent: HTMLElement, rows: Array<Array<?number>>, options: Object) => Dygraph} */
function addGraph(parent, rows, options) {
  const axisLabelFormatter = value => format(Math.abs(value) < 1e-15 ? 0 : value, 10);
  return new Dygraph(add(add(parent, 'div', {className: 'frame'}), 'div', {className: 'plot'}), rows, {
    colors: COLOURS, gridLineColor: '#DDD', axisLineColor: '#444', legend: 'never', rightGap: 20,
    highlightCircleSize: 0,
    axes: {x: {axisLabelFormatter, axisLabelWidth: 90, pixelsPerLabel: 100},
           y: {axisLabelFormatter, axisLabelWidth: 84, pixelsPerLabel: 24}},
    ...options,
  });
}

/**
 * Panels that share their zoom and cursor. The cursor stops only at `instants`.
 * @type {(parent: HTMLElement, panels: Panel[], instants: Float64Array, analysed: Span) => void}
 */
function showTraces(parent, panels, instants, analysed) {
  const times = panels.flatMap(panel => panel.curves).map(curve => curve.time).filter(t => t.length);
  const whole = [Math.min(...times.map(t => t[0])), Math.max(...times.map(t => t[t.length - 1]))];
  if (!(whole[0] < whole[1])) return;
  const decimals = Math.min(Math.max(Math.floor(8.5 - Math.log10(whole[1] - whole[0])), 0), 20);
  let span = whole;

  function shareZoom(source) {
    if (String(source.xAxisRange()) === String(span)) return;
    span = source.xAxisRange();
    requestAnimationFrame(() => views.forEach(({graph, curves, cursor}) => {
      graph.updateOptions({dateWindow: [...span], file: rowsInView(curves, span, whole)});
      cursor.hidden = true;
    }));
  }

  function shadeOutsideWindow(context, area, graph) {
    const [left, right] = analysed.map(t => Math.min(Math.max(graph.toDomXCoord(t), area.x), area.x + area.w));
    context.fillStyle = '#F3F3F3';
    context.fillRect(area.x, area.y, left - area.x, area.h);
    context.fillRect(right, area.y, area.x + area.w - right, area.h);
  }

  function moveCursor(t) {
    const after = Math.min(search(instants, t), instants.length - 1);
    const row = after > 0 && t - instants[after - 1] < instants[after] - t ? after - 1 : after;
    const isInView = time => time >= span[0] && time <= span[1];
    for (const {graph, curves, cursor, clock, readings} of views) {
      cursor.hidden = !isInView(t) || !isInView(instants[row]);
      cursor.style.left = `${graph.toDomXCoord(instants[row])}px`;
      clock.textContent = isInView(t) ? `${Number(instants[row].toFixed(decimals))} s` : 'time (s)';
      curves.forEach(({reading}, c) => {
        readings[c].textContent = isInView(t) ? format(reading[row], 7) : '';
      });
    }
  }

  const views = panels.map(({label, curves}) => {
    const legend = add(parent, 'div', {className: 'legend'});
    const readings = curves.map(({name}, c) => {
      if (c === 0) add(legend, 'b', {textContent: label});
      if (curves.length === 1 && label.startsWith(name)) return add(legend, 'output');
      const entry = add(legend, 'label', {style: `color: ${COLOURS[c]}; accent-color: ${COLOURS[c]}`});
      const onchange = event => graph.setVisibility(c, event.target.checked);
      add(entry, 'input', {type: 'checkbox', checked: true, onchange});
      entry.append(name);
      return add(entry, 'output');
    });
    const clock = add(legend, 'output', {className: 'time', textContent: 'time (s)'});
    const graph = addGraph(parent, rowsInView(curves, span, whole), {
      labels: ['time', ...curves.map((_, c) => `y${c}`)],
      series: Object.fromEntries(curves.map(({dashed}, c) => [`y${c}`, {strokePattern: dashed ? [7, 4] : null}])),
      dateWindow: [...span], connectSeparatedPoints: true, strokeWidth: 1.2, yRangePad: 6,
      drawCallback: shareZoom, underlayCallback: shadeOutsideWindow,
    });
    const frame = parent.lastElementChild;
    frame.onmousemove = event => moveCursor(graph.toDataXCoord(graph.eventToDomCoords(event)[0]));
    return {graph, curves, clock, readings, cursor: add(frame, 'div', {className: 'cursor', hidden: true})};
  });
  parent.onmouseleave = () => moveCursor(NaN);
}

/**
 * Peaks get their numbers, and then the names of as many sources as have room. The strongest go first.
 * @type {(spectrum: Spectrum, event: Object) => void}
 */
function drawBars({peaks}, {drawingContext: context, plotArea: area, dygraph: graph, points}) {
  const width = Math.min(Math.max(0.6 * (graph.toDomXCoord(1) - graph.toDomXCoord(0)), 1), 12);
  context.fillStyle = COLOURS[0];
  for (const {canvasx: x, canvasy: y} of points) context.fillRect(x - width / 2, y, width, area.h + area.y - y);
  context.font = '12px system-ui, sans-serif';
  context.fillStyle = '#222';
  const taken = [];

  /** Writes above the height y, unless that would cover something. `align` is 0 for left and 1 for right. */
  function write(text, x, y, align) {
    const length = context.measureText(text).width;
    const box = {left: x - align * length, right: x + (1 - align) * length, y};
    const isBlocked = box.left < area.x || box.right > area.x + area.w ||
      points.some(bar => bar.canvasx > box.left - width / 2 && bar.canvasx < box.right + width / 2 && bar.canvasy < y - 3) ||
      taken.some(other => other.left < box.right + 4 && box.left < other.right + 4 && Math.abs(other.y - y) < 13);
    if (isBlocked) return null;
    context.fillText(text, box.left, y - 5);
    taken.push(box);
    return box;
  }

  const numbers = peaks.map(([order, amplitude]) => write(`${order}`, ...graph.toDomCoords(order, amplitude), 0.5));
  numbers.forEach((box, i) => {
    const names = box && peaks[i][2] ? peaks[i][2].split('; ') : [];
    for (let count = Math.min(names.length, 2); count > 0; count--) {
      const text = names.slice(0, count).join('; ') + (count < names.length ? '; …' : '');
      if (write(text, box.right + 5, box.y, 0) || write(text, box.left - 5, box.y, 1)) break;
    }
  });
}

/** @type {(parent: HTMLElement, spectrum: Spectrum) => void} */
function showSpectrum(parent, spectrum) {
  const {signal, unit, frequency, bars, peaks} = spectrum;
  const amplitudeLabel = unit ? `amplitude (${unit})` : 'amplitude';
  const cells = ([order, amplitude, sources]) => [order, format(order * frequency, 5), format(amplitude, 4), sources];
  add(parent, 'h3', {textContent: signal});
  if (window.Dygraph && bars.length) {
    const legend = add(parent, 'div', {className: 'legend'});
    add(legend, 'b', {textContent: amplitudeLabel});
    const reading = add(legend, 'output');
    addGraph(parent, [[0, null], ...bars.map(bar => bar.slice(0, 2)), [bars[bars.length - 1][0] + 1, null]], {
      labels: ['order', 'amplitude'], xlabel: spectrum.label, // made by pmsim, with no user's text
      logscale: spectrum.log, valueRange: [spectrum.min, spectrum.max],
      plotter: event => drawBars(spectrum, event),
      highlightCircleSize: 3,
      highlightCallback: (_, x) => {
        const [order, hertz, amplitude, sources] = cells(bars.find(bar => bar[0] === x));
        reading.textContent = `order ${order}, ${hertz} Hz: ${amplitude} ${unit}${sources && ' from '}${sources}`;
      },
    });
  }
  if (!peaks.length) return void add(parent, 'p', {className: 'hint', textContent: 'No order stands out.'});
  const table = add(parent, 'table');
  const heading = ['order', 'Hz', amplitudeLabel, peaks.some(bar => bar[2]) ? 'likely sources' : ''];
  [heading, ...[...peaks].sort((a, b) => a[0] - b[0]).map(cells)].forEach((texts, i) => {
    const row = add(table, 'tr');
    for (const textContent of texts) add(row, i ? 'td' : 'th', {textContent});
  });
}

/** @type {(report: Object) => void} */
function showFindings({warnings, verdicts}) {
  for (const text of warnings) add(byId('warnings'), 'li', {className: 'warning', textContent: `Warning: ${text}`});
  byId('score').textContent = `Expect: ${verdicts.filter(v => v.passed).length} of ${verdicts.length} pass`;
  for (const {text, claim, passed} of [...verdicts].sort((a, b) => a.passed - b.passed)) {
    const item = add(byId('verdicts'), 'li', {className: passed ? 'passed' : 'failed', textContent: text});
    add(item, 'span', {className: 'hint', textContent: claim});
  }
}

addEventListener('DOMContentLoaded', () => {
  const report = JSON.parse(byId('report').textContent);
  document.title = report.title;
  for (const id of ['title', 'text', 'scenario']) byId(id).textContent = report[id];
  if (report.licence) byId('licence').textContent = report.licence;
  byId('no-library').hidden = Boolean(window.Dygraph);
  byId('credit').hidden = !window.Dygraph;
  showFindings(report);
  const blocks = [...document.querySelectorAll('script.numbers')].map(block => block.textContent);
  for (const id of ['traces', 'waveform'].filter(id => report[id].panels.length)) {
    const {panels, samples} = report[id];
    const instants = readTimes(blocks.shift());
    for (const curve of panels.flatMap(panel => panel.curves)) Object.assign(curve, readCurve(blocks, instants));
    if (instants.length < samples) {
      add(byId(id), 'p', {className: 'hint', textContent: `Thinned from ${samples} points. The cursor stops at ` +
        `${instants.length} of them. The peaks stay, but a deep zoom does not show the true shape between them.`});
    }
    showTraces(byId(id), panels, instants, report.window);
  }
  for (const {textContent: url, dataset: {name}} of document.querySelectorAll('script.picture')) {
    if (url.startsWith('data:image')) add(byId('pictures'), 'img', {src: url, alt: name});
    else add(add(byId('pictures'), 'p'), 'a', {href: url || name, download: name, textContent: name});
  }
  for (const spectrum of report.spectra) showSpectrum(byId('spectra'), spectrum);
});
