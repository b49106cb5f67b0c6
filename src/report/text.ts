// The report for a terminal. It reads like a compiler's: what needs a person first, and a one-line total last.
import picocolors from 'picocolors';
import { groupBy } from '../model/collections.js';
import {
  countVerdicts,
  findingGroups,
  noticeGroups,
  PURPOSES,
  STANDINGS,
  totalLine,
  versionLine,
  type Group,
  type Standing,
} from './digest.js';
import type { Notice } from './finding.js';
import type { DirectiveReport, Report } from './report.js';
import { placeName, printable } from './words.js';

export interface TextOptions {
  /** Lists every directive, and cuts no list short. */
  readonly verbose?: boolean;
  readonly color?: boolean;
}

/** A label, the lines that it is about, and what is said of them. */
interface Block {
  readonly label: Standing | Notice['kind'] | 'supply' | 'needs' | 'provide' | 'read';
  /** Of the finding or notice. */
  readonly code?: string;
  readonly subjects: readonly string[];
  readonly advice?: readonly string[];
  readonly points?: readonly string[];
  /** Lines that people copy. */
  readonly verbatim?: readonly string[];
}

const WIDTH = 110;
const MOST_SUBJECTS = 5;
const MOST_OF_A_KIND = 3;
const MOST_FILES = 20;
const LONGEST_SOURCE = 160;
const COLORS = {
  blocked: 'red',
  unmapped: 'magenta',
  approximated: 'yellow',
  waived: 'dim',
  mapped: 'green',
  'not-needed': 'dim',
  edit: 'red',
  warning: 'yellow',
  dead: 'cyan',
  difference: 'blue',
  supply: 'red',
  needs: 'blue',
  provide: 'cyan',
  read: 'dim',
} as const;

export function renderText(report: Report, { verbose = false, color = false }: TextOptions = {}): string {
  const colors = picocolors.createColors(color);
  const groups = findingGroups(report, verbose ? STANDINGS : ['blocked', 'unmapped', 'approximated', 'waived']);
  const said = [...groups.map((group) => findingBlock(group, verbose)), ...noticeBlocks(report)];
  const blocks = [...(verbose ? said : shortened(said)), ...fileBlocks(report, verbose), ...supplyBlock(report)];
  const paragraphs = blocks.map((block) => {
    const lines = layOut(block, verbose).join(`\n${' '.repeat(block.label.length + 2)}`);
    return lines && `${colors.bold(colors[COLORS[block.label]](block.label.replace('-', ' ')))}  ${lines}\n\n`;
  });
  return `${paragraphs.join('')}${colors.bold(totalLine(countVerdicts(report)))}\n`;
}

/** Codes of what is lost only because another line is, and comes back with that one. */
const CONSEQUENCES = ['behind-block', 'behind-unmapped', 'serves-unmapped'];

/** Consequences go last among their like, and a kind that differs only in its names is spelt out a few times. */
function shortened(blocks: readonly Block[]): Block[] {
  const kindOf = ({ code = '' }: Block): string => (CONSEQUENCES.includes(code) ? 'consequence' : code);
  return [...groupBy(blocks, ({ label }) => label)].flatMap(([label, labelled]) => {
    if (label === 'blocked' || label === 'edit') return labelled;
    const kinds = [...groupBy(labelled, kindOf)].sort(
      ([a], [b]) => Number(a === 'consequence') - Number(b === 'consequence'),
    );
    return kinds.flatMap(([kind, alike]) => {
      const kept = kind === 'consequence' ? 0 : MOST_OF_A_KIND;
      if (alike.length <= kept + 1 || alike.some(({ subjects }) => !subjects.length)) return alike;
      const advice = kept
        ? 'More of the same kind; --verbose has the words for each.'
        : 'These are lost only because other lines are. Settle those, and translate again.';
      return [
        ...alike.slice(0, kept),
        { ...alike[0], subjects: alike.slice(kept).flatMap(({ subjects }) => subjects), advice: [advice] },
      ];
    });
  });
}

/** What the findings ask for one by one, together at the end, where a long report leaves the reader. */
function supplyBlock({ directives }: Report): Block[] {
  const remedies = new Set(directives.flatMap(({ remedy, waived }) => (waived ? [] : (remedy ?? []))));
  const flags = new Set(
    [...remedies].flatMap((remedy) => remedy.match(/--(?:env|map-path) \S+=(?:VALUE|FILE|DIR)/g) ?? []),
  );
  return flags.size > 1 ? [{ label: 'supply', subjects: [], advice: [[...flags].join(' ')] }] : [];
}

function layOut({ label, subjects, advice = [], points = [], verbatim = [] }: Block, verbose: boolean): string[] {
  const most = label === 'provide' || label === 'read' ? MOST_FILES : MOST_SUBJECTS;
  const shown =
    verbose || label === 'edit' || subjects.length <= most + 1
      ? subjects
      : [...subjects.slice(0, most), `and ${subjects.length - most} more (--verbose lists them)`];
  return [
    ...shown,
    ...advice.flatMap((text) => wrap(text, label)),
    ...points.flatMap((text) => wrap(text, `${label}- `).map((line, at) => `${at ? ' ' : '-'} ${line}`)),
    ...verbatim.map((line) => `    ${line}`),
  ].map(printable);
}

/** Breaks at spaces, but never between a flag and its value, or inside a command at the end: people copy those. */
function wrap(text: string, label: string): string[] {
  const lines: string[] = [];
  for (const word of text.match(/(?<=: )(?:curl|kubectl|cd) .*|--[a-z-]+ (?:'[^']*'|\S+)|\S+/g) ?? []) {
    const last = lines.at(-1);
    if (last === undefined || label.length + last.length + word.length + 3 > WIDTH) lines.push(word);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines;
}

function findingBlock({ standing, directives, advice }: Group, verbose: boolean): Block {
  const subject = (one: DirectiveReport): string => {
    const text = verbose || one.text.length <= LONGEST_SOURCE ? one.text : `${one.text.slice(0, LONGEST_SOURCE)}…`;
    return `${placeName(one)}  ${text}${verbose && one.output ? `  → ${one.output.join(', ')}` : ''}`;
  };
  return { label: standing, code: directives[0]?.code, subjects: directives.map(subject), advice };
}

function noticeBlocks(report: Report): Block[] {
  const groups = noticeGroups(report);
  const placed = groups.filter((group) => group.some(({ file }) => file));
  const general = groups.filter((group) => group.every(({ file }) => !file));
  return [
    ...placed.map((group) => ({
      label: group[0].kind,
      code: group[0].code,
      subjects: group.filter(({ file }) => file).map((one) => `${placeName(one)}${one.text ? `  ${one.text}` : ''}`),
      advice: [group[0].message],
      verbatim: group[0].replacement,
    })),
    ...general.flatMap(([{ kind, message, replacement }]) =>
      kind === 'difference' ? [] : [{ label: kind, subjects: [], advice: [message], verbatim: replacement }],
    ),
    {
      label: 'difference',
      subjects: [],
      points: general.flatMap(([one]) => (one.kind === 'difference' ? one.message : [])),
    },
  ];
}

function fileBlocks({ minimumEnvoyReasons, runtimeFiles, filesRead }: Report, verbose: boolean): Block[] {
  return [
    { label: 'needs', subjects: minimumEnvoyReasons.map(versionLine) },
    { label: 'provide', subjects: runtimeFiles.map(({ path, purpose }) => `${path}  (${PURPOSES[purpose]})`) },
    { label: 'read', subjects: verbose || filesRead.length > 1 ? filesRead : [] },
  ];
}
