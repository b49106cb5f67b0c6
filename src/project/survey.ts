// Walks a fleet's folder, and notes what each file looks like. A project file rules its folder, down to the next one.
import { existsSync, statSync, type Dirent } from 'node:fs';
import { join } from 'node:path';
import picomatch from 'picomatch';
import { realPath } from '../output/write.js';
import { entriesOf, isArtifact } from './artifacts.js';
import { isInside, pathFrom } from './paths.js';
import { readProject, type Project } from './project-file.js';
import { recognise } from './recognise.js';
import { PROJECT_FILE } from './settings.js';

export interface Candidate {
  readonly path: string;
  readonly real: string;
  readonly isMain: boolean;
  readonly project: Project;
}

export interface Survey {
  readonly top: string;
  readonly output?: string;
  readonly readsProjects: boolean;
  readonly projects: Project[];
  readonly candidates: Candidate[];
  readonly skipped: Map<string, string>;
  readonly artifacts: string[];
}

export const REASONS = {
  embedded: 'It holds a configuration among other text.',
  snippet: 'It is no configuration on its own, and none includes it.',
  outside: 'It is a link that leads out of the folder, or nowhere.',
  unreadable: 'It cannot be read.',
};

/** `first` is the project that rules `top`. */
export function surveyFolder(first: Project, scope: Pick<Survey, 'top' | 'output' | 'readsProjects'>): Survey {
  const survey: Survey = { ...scope, projects: [first], candidates: [], skipped: new Map(), artifacts: [] };
  visit(scope.top, first, excluder(first), survey);
  return survey;
}

function excluder({ folder, exclude }: Project): (path: string) => boolean {
  if (!exclude.length) return () => false;
  const matches = picomatch(exclude.map((pattern) => pattern.replace(/\/$/, '')));
  return (path) => matches(pathFrom(folder, path));
}

function visit(folder: string, project: Project, isExcluded: (path: string) => boolean, survey: Survey): void {
  for (const entry of entriesOf(folder)) {
    const path = join(folder, entry.name);
    if (path === survey.output || isExcluded(path)) continue;
    try {
      if (!entry.isDirectory()) consider(path, entry, project, survey);
      else if (!survey.readsProjects || !existsSync(join(path, PROJECT_FILE))) visit(path, project, isExcluded, survey);
      else {
        const inner = readProject(join(path, PROJECT_FILE), survey.top);
        survey.projects.push(inner);
        const isExcludedInside = excluder(inner);
        visit(path, inner, (one) => isExcluded(one) || isExcludedInside(one), survey);
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
      survey.skipped.set(path, REASONS.unreadable);
    }
  }
}

function consider(path: string, entry: Dirent, project: Project, survey: Survey): void {
  if (isArtifact(path)) return void survey.artifacts.push(path);
  if (!project.discover) return;
  const real = entry.isSymbolicLink() ? realPath(path) : path;
  if (!isInside(survey.top, real) || !existsSync(real)) return void survey.skipped.set(path, REASONS.outside);
  if (!statSync(real).isFile()) return;
  const likeness = recognise(path);
  if (likeness === 'main' || likeness === 'site')
    survey.candidates.push({ path, real, project, isMain: likeness === 'main' });
  else if (likeness !== 'other') survey.skipped.set(path, REASONS[likeness]);
}
