import { afterAll, beforeEach } from 'vitest';
import { useFreshHome } from '../environment.js';
import { cleanUpFile, enterTest } from '../lifetime.js';
import './loopback-only.cjs';

useFreshHome();
beforeEach((context) => enterTest(context, useFreshHome));
afterAll(cleanUpFile);
