// Runs the command with these arguments, and adds all the code that it compiled to the cache.
import { writeFileSync } from 'node:fs';
import launcher from '../dist/cli.cjs';

process.on('exit', () => writeFileSync('dist/main.cache', launcher.script.createCachedData()));
